//! Finding and counting the objects at a point of history by type, by the start of their IRI, and by words.

use std::{cmp::Reverse, collections::BTreeMap};

use memchr::memmem::Finder;

use super::{block, scan::Live};
use crate::{
    rdf::Iri,
    store::{
        DatasetSession, ObjectId, ObjectSet, Point, Result, ShareId,
        sql::value::{Row, values},
    },
};

/// Up to this many matches are looked up in a share one by one. With more, it is quicker to go through the share.
const FEW_MATCHES: usize = 20_000;

/// The most exact matches that are listed apart. Further ones stay among the other matches.
const EXACT_MATCHES: usize = 50;

#[derive(Default)]
pub struct Matches {
    /// The requested page of matches, in the order of their IRIs.
    pub first: Vec<ObjectId>,
    /// The objects whose label, or the last segment of whose IRI, is exactly the words. They are not among the `first`.
    pub exact: Vec<ObjectId>,
    pub all: ObjectSet,
    pub count: usize,
    /// How many objects have the words, whatever their type, and how many of each type.
    pub objects: usize,
    pub types: BTreeMap<Iri, usize>,
}

#[derive(Default)]
struct Filter<'a> {
    among: Option<&'a ObjectSet>,
    of_type: Option<&'a Iri>,
    prefix: &'a str,
    words: Vec<Finder<'a>>,
    /// What a line has if it is an exact match.
    exact: Vec<Finder<'a>>,
}

impl Filter<'_> {
    /// Drops the objects whose line of `names` starts otherwise.
    fn check_prefix(&self, names: &[u8], objects: &mut [Option<Live>]) {
        if !self.prefix.is_empty() {
            // A line goes on after its IRI with a space, which no IRI has.
            let may_fit = !self.prefix.contains(' ');
            keep(objects, names, |line| may_fit && line.starts_with(self.prefix.as_bytes()));
        }
    }

    fn check_words(&self, names: &[u8], objects: &mut [Option<Live>]) {
        let lowered = names.to_ascii_lowercase();
        let has_words = |text: &[u8]| self.words.iter().all(|word| word.find(text).is_some());
        if has_words(&lowered) { keep(objects, &lowered, has_words) } else { objects.fill(None) }
    }

    fn take_exact(&self, names: &[u8], objects: &mut [Option<Live>], found: &mut Matches) {
        if self.exact.is_empty() {
            return;
        }
        let mut lowered = Vec::new();
        for (object, line) in
            objects.iter_mut().zip(block::lines(names)).filter(|(object, _)| object.is_some())
        {
            lowered.clear();
            lowered.extend(line.iter().map(u8::to_ascii_lowercase).chain([b' ']));
            let is_exact = found.exact.len() < EXACT_MATCHES
                && self.exact.iter().any(|text| text.find(&lowered).is_some());
            if let Some(object) = object.take_if(|_| is_exact).filter(|object| found.all.insert(object.id)) {
                found.exact.push(object.id);
                found.count += 1;
            }
        }
    }
}

fn keep(objects: &mut [Option<Live>], names: &[u8], fits: impl Fn(&[u8]) -> bool) {
    for (object, line) in objects.iter_mut().zip(block::lines(names)) {
        object.take_if(|_| !fits(line));
    }
}

impl Matches {
    fn count_types(&mut self, sets: &[&str], objects: &[Option<Live>]) {
        let mut counts = vec![0; sets.len()];
        objects.iter().flatten().for_each(|object| counts[object.types] += 1);
        for (set, count) in sets.iter().zip(counts).filter(|(_, count)| *count > 0) {
            self.objects += count;
            for name in set.split(' ').filter(|name| !name.is_empty()) {
                match self.types.get_mut(name) {
                    Some(sum) => *sum += count,
                    None => _ = self.types.insert(Iri::checked(name), count),
                }
            }
        }
    }
}

impl DatasetSession {
    /// Finds the objects that have each of the words in their IRI or a label. The page has the first `limit` matches
    /// after the object `after`.
    pub fn search(
        &mut self,
        point: &Point,
        of_type: Option<&Iri>,
        words: &str,
        after: ObjectId,
        limit: usize,
    ) -> Result<Matches> {
        let mut words: Vec<_> = words.split_whitespace().map(str::to_lowercase).collect();
        let phrase = words.join(" ");
        let exact =
            [format!("\t {phrase}\t"), format!("/{phrase} "), format!("#{phrase} "), format!(":{phrase} ")];
        let exact = exact.iter().filter(|_| !words.is_empty()).map(Finder::new).collect();
        // A long word is the likeliest to rule an object out.
        words.sort_by_cached_key(|word| (Reverse(word.len()), word.clone()));
        words.dedup();
        let words = words.iter().map(Finder::new).collect();
        self.matches(point, &Filter { of_type, words, exact, ..Filter::default() }, after, limit)
    }

    /// Finds the objects whose IRI starts with `prefix`. The page has the first `limit` matches after the object
    /// `after`.
    pub fn live_objects(
        &mut self,
        point: &Point,
        of_type: Option<&Iri>,
        prefix: &str,
        after: ObjectId,
        limit: usize,
    ) -> Result<Matches> {
        self.matches(point, &Filter { of_type, prefix, ..Filter::default() }, after, limit)
    }

    /// The first `limit` live `objects` after the object `after`, in the order of their IRIs.
    pub fn first_among(
        &mut self,
        point: &Point,
        objects: &ObjectSet,
        after: ObjectId,
        limit: usize,
    ) -> Result<Vec<ObjectId>> {
        Ok(self.matches(point, &Filter { among: Some(objects), ..Filter::default() }, after, limit)?.first)
    }

    /// The next matches that are members of a share, in the order of their numbers.
    pub fn matching_members(
        &mut self,
        share: ShareId,
        matches: &Matches,
        mut after: ObjectId,
        limit: usize,
    ) -> Result<Vec<ObjectId>> {
        let mut found = Vec::new();
        if matches.count <= FEW_MATCHES {
            found.extend(self.members(share, matches.all.after(after))?.into_keys());
            found.sort_unstable();
        } else {
            let sql = "SELECT object FROM member WHERE ds = $1 AND share = $2 AND object >= $3 ORDER BY object LIMIT $4";
            while found.len() < limit {
                let Some(next) = matches.all.after(after).next() else { break };
                let members =
                    self.session.all(sql, &values![self.ds(), share, next, FEW_MATCHES], Row::get)?;
                let Some(last) = members.last() else { break };
                after = *last;
                found.extend(members.into_iter().filter(|id| matches.all.contains(*id)));
            }
        }
        found.truncate(limit);
        Ok(found)
    }

    fn matches(
        &mut self,
        point: &Point,
        filter: &Filter<'_>,
        after: ObjectId,
        limit: usize,
    ) -> Result<Matches> {
        let (mut first, mut found) = (self.first_objects(after, limit)?, Matches::default());
        let needs_names = !filter.prefix.is_empty() || !filter.words.is_empty();
        self.each_summary_row(point, "names", |objects, live, row| {
            let mut names = None;
            if !filter.words.is_empty() {
                filter.check_words(names.insert(block::expand(&row.get::<Vec<u8>>()?)?), live);
            }
            found.count_types(&objects.type_sets, live);
            if let Some(among) = filter.among {
                live.iter_mut().for_each(|object| _ = object.take_if(|object| !among.contains(object.id)));
            }
            if let Some(wanted) = filter.of_type {
                let has_type = |set: &&str| set.split(' ').any(|name| name == wanted.as_str());
                let fits = Vec::from_iter(objects.type_sets.iter().map(has_type));
                live.iter_mut().for_each(|object| _ = object.take_if(|object| !fits[object.types]));
            }
            if live.iter().any(Option::is_some) && (needs_names || first.may_take(objects)) {
                let names = names.map_or_else(|| block::expand(&row.get::<Vec<u8>>()?), Ok)?;
                filter.check_prefix(&names, live);
                filter.take_exact(&names, live, &mut found);
                if first.may_take(objects) {
                    first.offer(&names, live)?;
                }
            }
            found.count += live.iter().flatten().filter(|object| found.all.insert(object.id)).count();
            Ok(())
        })?;
        Ok(Matches { first: first.into_ids(), ..found })
    }
}
