//! A search that can be stopped. It follows all paths through the pattern's automaton at once, in the
//! order in which the pattern prefers them (Pike's algorithm). The crate's own has no way to pause.

use std::{mem, rc::Rc};

use regex_automata::{
    nfa::thompson::{NFA, State},
    util::primitives::StateID,
};

use super::Slots;
use crate::query::meter::Meter;

/// A state that the text so far leads to, with the groups on the way there.
type Path = (StateID, Rc<Slots>);

struct Search<'a> {
    automaton: &'a NFA,
    text: &'a [u8],
    meter: &'a Meter,
    /// For each state, the last position at which a path reached it.
    reached: Vec<usize>,
    stack: Vec<Path>,
}

impl Search<'_> {
    /// Follows a path as far as it goes without reading a byte, and adds its ends to `paths`.
    fn advance(&mut self, path: Path, at: usize, paths: &mut Vec<Path>) {
        self.stack.push(path);
        while let Some((state, mut slots)) = self.stack.pop() {
            self.meter.work(4);
            if mem::replace(&mut self.reached[state.as_usize()], at) == at {
                continue;
            }
            match self.automaton.state(state) {
                State::Look { look, next } => {
                    if self.automaton.look_matcher().matches(*look, self.text, at) {
                        self.stack.push((*next, slots));
                    }
                }
                State::Union { alternates } => {
                    self.stack.extend(alternates.iter().rev().map(|next| (*next, slots.clone())));
                }
                State::BinaryUnion { alt1, alt2 } => {
                    self.stack.extend([(*alt2, slots.clone()), (*alt1, slots)])
                }
                State::Capture { next, slot, .. } => {
                    self.meter.work(slots.len());
                    Rc::make_mut(&mut slots)[slot.as_usize()] = Some(at);
                    self.stack.push((*next, slots));
                }
                State::Fail => {}
                State::ByteRange { .. } | State::Sparse(_) | State::Dense(_) | State::Match { .. } => {
                    paths.push((state, slots));
                }
            }
        }
    }
}

/// The first match at or after `start`.
pub fn find(automaton: &NFA, text: &str, start: usize, meter: &Meter) -> Option<Slots> {
    let reached = vec![usize::MAX; automaton.states().len()];
    let mut search = Search { automaton, text: text.as_bytes(), meter, reached, stack: Vec::new() };
    let no_groups = Rc::new(vec![None; automaton.group_info().slot_len()]);
    let (mut paths, mut next_paths, mut found) = (Vec::new(), Vec::new(), None);
    for at in start..=text.len() {
        if found.is_none() && text.is_char_boundary(at) {
            search.advance((automaton.start_anchored(), no_groups.clone()), at, &mut paths);
        }
        let byte = text.as_bytes().get(at).copied();
        for (state, slots) in paths.drain(..) {
            let next = match (automaton.state(state), byte) {
                // The paths after this one are less preferred.
                (State::Match { .. }, _) => {
                    found = Some(slots);
                    break;
                }
                (State::ByteRange { trans }, Some(byte)) => trans.matches_byte(byte).then_some(trans.next),
                (State::Sparse(transitions), Some(byte)) => transitions.matches_byte(byte),
                (State::Dense(transitions), Some(byte)) => transitions.matches_byte(byte),
                _ => None,
            };
            if let Some(next) = next {
                search.advance((next, slots), at + 1, &mut next_paths);
            }
        }
        mem::swap(&mut paths, &mut next_paths);
        if paths.is_empty() && (found.is_some() || automaton.is_always_start_anchored()) {
            break;
        }
    }
    found.map(Rc::unwrap_or_clone)
}
