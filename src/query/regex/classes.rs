//! Bounds the work of compiling a pattern's character classes. That work cannot be stopped, and is done before the
//! limit on the compiled size applies. To ignore case, the compiler visits every character of a class.

use std::convert::Infallible;

use regex_syntax::ast::{
    self, Ast, ClassSetBinaryOp, ClassSetItem, Flag, Flags, Visitor, parse::ParserBuilder,
};

use crate::query::MAX_BYTES;

const MAX_STEPS: usize = 1 << 26;
const ALL_CHARACTERS: usize = char::MAX as usize;
/// About the most ranges of a class with a name, such as `\w` or `\p{L}`.
const NAMED_RANGES: usize = 800;

#[derive(Default)]
struct Steps {
    ignores_case: bool,
    /// The ranges of the outermost bracket so far. Each further item sorts them again.
    ranges: usize,
    building: usize,
    folding: usize,
}

impl Steps {
    fn note_flags(&mut self, flags: &Flags) {
        self.ignores_case |= flags.flag_state(Flag::CaseInsensitive) == Some(true);
    }

    fn add(&mut self, ranges: usize, characters: usize) {
        self.ranges += ranges;
        self.building = self.building.saturating_add(16 * ranges + self.ranges);
        self.folding = self.folding.saturating_add(characters);
    }
}

impl Visitor for Steps {
    type Output = usize;
    type Err = Infallible;

    fn finish(self) -> Result<usize, Infallible> {
        Ok(self.building.saturating_add(if self.ignores_case { self.folding } else { 0 }))
    }

    fn visit_pre(&mut self, ast: &Ast) -> Result<(), Infallible> {
        self.ranges = 0;
        match ast {
            Ast::Flags(set) => self.note_flags(&set.flags),
            Ast::Group(group) => group.flags().into_iter().for_each(|flags| self.note_flags(flags)),
            Ast::ClassUnicode(_) => self.add(NAMED_RANGES, ALL_CHARACTERS),
            Ast::ClassPerl(_) => self.add(NAMED_RANGES, 0),
            _ => {}
        }
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), Infallible> {
        match item {
            ClassSetItem::Empty(_) | ClassSetItem::Union(_) => {}
            ClassSetItem::Literal(_) => self.add(1, 1),
            ClassSetItem::Range(range) => {
                self.add(1, (range.end.c as usize).abs_diff(range.start.c as usize))
            }
            ClassSetItem::Ascii(class) if !class.negated => self.add(4, 128),
            ClassSetItem::Perl(class) if !class.negated => self.add(NAMED_RANGES, ALL_CHARACTERS / 8),
            _ => self.add(NAMED_RANGES, ALL_CHARACTERS),
        }
        Ok(())
    }

    fn visit_class_set_binary_op_pre(&mut self, _: &ClassSetBinaryOp) -> Result<(), Infallible> {
        self.add(NAMED_RANGES, ALL_CHARACTERS);
        Ok(())
    }
}

/// Whether the pattern's classes compile within the bound. Returns `None` if the pattern is not valid.
pub fn are_quick_to_compile(pattern: &str, ignores_case: bool, ignores_spaces: bool) -> Option<bool> {
    if pattern.len() > MAX_BYTES {
        return Some(false);
    }
    let parsed = ParserBuilder::new().ignore_whitespace(ignores_spaces).build().parse(pattern).ok()?;
    let Ok(steps) = ast::visit(&parsed, Steps { ignores_case, ..Steps::default() });
    Some(steps <= MAX_STEPS)
}
