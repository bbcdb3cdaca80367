//! A sheet as a write: its rows are laid over the objects as their sender saw them, and the objects that this changes
//! are uploaded whole, under the base rule like any document.

mod findings;

use std::cell::LazyCell;

use foldhash::{HashMap, HashSet};

pub use self::findings::Findings;
use super::{
    CellNote, Error, NoteCode, Sheet,
    edit::{EditMode, Edited, Placed},
    error::{Fault, in_order, quoted},
    nodes::Nodes,
    sheet::Row,
};
use crate::{
    history::{
        self, Basis, Outcome, Reader, Refusal, Scope,
        Side::{self, Current, Other},
        Upload,
    },
    jsonld::{Frame, Limits, WarningCode, Warnings},
    object::{self, BatchSize, Expenses, Object},
    rdf::{Budget, Canonical, Collector, Dataset, Iri, Reservation},
};

/// How many rows or objects are looked up at once.
const BATCH: usize = 2_000;

/// The upload of a sheet with its settings, from which `plan` works out the changes.
pub struct SheetUpload<'a> {
    pub sheet: &'a Sheet<'a>,
    pub frame: &'a Frame,
    /// In mode `complete`, the objects that are deleted or lose parts if the sheet has no row for them.
    pub complete: Option<Scope>,
    /// Whether an empty cell leaves its value as it is.
    pub keeps_empty: bool,
    /// Whether the sender has named a base with `basedOn`. That base then applies to the rows that have no version.
    pub has_base: bool,
    /// The objects whose rows are skipped, in a dry run that looks for the faults in the other rows.
    pub left_out: &'a HashSet<Iri>,
    pub batch: BatchSize,
    pub limits: Limits,
}

/// The rows of each object, in the order of their first rows.
type Groups<'s> = Vec<(Iri, Vec<Placed<'s>>)>;

/// The document that the rows give, as it grows.
#[derive(Default)]
struct Document {
    statements: Collector,
    bytes: u64,
    objects: Vec<Iri>,
    /// The objects that have changed since the sender's base, but whose rows already have all those changes. They are
    /// treated as if the sender had seen their current version.
    caught_up: Vec<Iri>,
    /// What is known of the objects that the rows leave as they were.
    unchanged: Outcome,
}

/// Which state of an object the rows are applied to: the one at the sender's base (`Other`), or the current one if the
/// sender has no base or the base lacks the object.
fn side_of(reader: &Reader<'_>, basis: &Basis, object: &Iri) -> Side {
    if *basis == Basis::Commits && reader.live(Other, object).is_some() { Other } else { Current }
}

fn sides(basis: &Basis) -> &'static [Side] {
    if *basis == Basis::Commits { &[Other, Current] } else { &[Current] }
}

impl<'a> SheetUpload<'a> {
    /// Works out what the sheet changes. Rows and cells with faults are skipped, and their faults go into `findings`.
    pub fn plan(
        &self,
        reader: &mut Reader<'_>,
        basis: &Basis,
        budget: &Budget,
        findings: &mut Findings,
    ) -> Result<Outcome, history::Error> {
        findings.faults = self.sheet.faults.clone();
        let mut warnings = Warnings::default();
        let mut groups = self.group(reader, basis, findings, &mut warnings)?;
        let (mut missing, mut mode) =
            (Vec::new(), EditMode { keeps_empty: self.keeps_empty, is_complete: false });
        // A row that could not be read may be the one that seems to be missing.
        if let Some(scope) = self.complete.as_ref().filter(|_| findings.faults.is_empty()) {
            let stated: HashSet<_> = groups.iter().map(|(object, _)| object).collect();
            missing = scope.objects(reader)?;
            missing.retain(|object| !stated.contains(object) && !self.left_out.contains(object));
            if *basis == Basis::Nothing && !missing.is_empty() {
                return Err(Refusal::CompleteNeedsBase.into());
            }
            if self.sheet.table.owner.is_some() {
                groups.extend(missing.drain(..).map(|object| (object, Vec::new())));
                mode.is_complete = true;
            }
        }
        groups.retain(|(object, _)| !self.left_out.contains(object));
        let mut document = Document::default();
        for batch in groups.chunks(BATCH) {
            reader.apart(|reader| {
                let objects = Vec::from_iter(batch.iter().map(|(object, _)| object.clone()));
                sides(basis).iter().try_for_each(|side| reader.load_contents(*side, &objects))?;
                batch.iter().try_for_each(|group| {
                    self.lay_over(reader, (basis, budget), group, mode, &mut document, findings)
                })
            })?;
        }
        self.warn_of_links(reader, &groups, findings, &mut warnings)?;
        let mut outcome = self.upload(reader, basis, budget, &mut document, missing)?;
        outcome.stated.append(&mut document.unchanged.stated);
        outcome.known.append(&mut document.unchanged.known);
        outcome.behind.append(&mut document.unchanged.behind);
        outcome.behind.sort_unstable();
        outcome.warnings.extend(warnings);
        Ok(outcome)
    }

    /// Finds the object that holds each row.
    fn group(
        &self,
        reader: &mut Reader<'_>,
        basis: &Basis,
        findings: &mut Findings,
        warnings: &mut Warnings,
    ) -> Result<Groups<'a>, history::Error> {
        let (sheet, mut groups, mut places) = (self.sheet, Groups::new(), HashMap::<Iri, usize>::default());
        for batch in sheet.rows.chunks(BATCH) {
            reader.apart(|reader| {
                let renamed = batch.iter().filter_map(|row| {
                    row.version
                        .as_ref()
                        .filter(|version| row.owner.is_none() && row.iri() != Some(&version.object))
                });
                let renamed = Vec::from_iter(renamed.map(|version| version.object.clone()));
                let nodes = Vec::from_iter(batch.iter().flat_map(Row::nodes));
                for side in sides(basis) {
                    reader.load_contents(*side, &renamed)?;
                    reader.load_holders(*side, &nodes)?;
                }
                for row in batch {
                    match self.place(reader, basis, row, warnings) {
                        Ok((object, node)) => {
                            let place = *places.entry(object.clone()).or_insert(groups.len());
                            if place == groups.len() {
                                groups.push((object, Vec::with_capacity(1)));
                            }
                            groups[place].1.push((row, node));
                        }
                        Err((place, fault)) => findings.faults.push(sheet.note(row, place, fault)),
                    }
                }
                Ok(())
            })?;
        }
        let mut first_versions = HashMap::default();
        for (row, version) in sheet.rows.iter().filter_map(|row| Some((row, row.version.as_ref()?))) {
            let (first, id) = *first_versions.entry(&version.object).or_insert((row, version.id));
            if id != version.id {
                let detail = format!(
                    "row {} is of the same object and from another download; use the rows of one download",
                    sheet.number(first)
                );
                findings.faults.push(sheet.about_version(row, Fault(NoteCode::UnknownVersion, detail)));
            }
        }
        Ok(groups)
    }

    /// The object that holds a row, and the IRI of the row's node.
    fn place(
        &self,
        reader: &Reader<'_>,
        basis: &Basis,
        row: &Row,
        warnings: &mut Warnings,
    ) -> Result<(Iri, Option<Iri>), (usize, Fault)> {
        let (sheet, table) = (self.sheet, self.sheet.table);
        let holder = |node: &Iri| sides(basis).iter().find_map(|side| reader.holder(*side, node)).cloned();
        if let Some((owner, column)) = row.owner.as_ref().zip(table.owner.as_ref().map(|owner| owner.column))
        {
            let unknown = || {
                (
                    column,
                    Fault::invalid(format!(
                        "there is no <{owner}> that the part could belong to; correct the cell, or upload the owner first"
                    )),
                )
            };
            let object = holder(owner).ok_or_else(unknown)?;
            return match row.iri().and_then(holder).filter(|other| *other != object) {
                None => Ok((object, row.iri().cloned())),
                Some(other) => Err((
                    column,
                    Fault::invalid(format!(
                        "the part is in <{other}>, and a sheet cannot move it; give the row another key"
                    )),
                )),
            };
        }
        // A downloaded row is about its version's object, whatever IRI its key would give, for as long as it has that key.
        let has_id = table.id.is_some_and(|id| sheet.filled(row, id).is_ok());
        if let Some(object) =
            row.version.as_ref().map(|version| &version.object).filter(|object| row.iri() != Some(object))
        {
            let content = reader.content(side_of(reader, basis, object), object);
            if !has_id
                && !content.is_empty()
                && !table.keys.is_empty()
                && sheet.has_key_of(&Nodes::of(&content), &format!("<{object}>"), row)
            {
                return Ok((object.clone(), Some(object.clone())));
            }
            if let Some(new) = row.iri() {
                warnings.add(WarningCode::KeyChanged, new, || {
                    let detail = format!("the row was downloaded as <{object}>, and with this key it is about <{new}>. To change a key and keep the history, rename the object");
                    sheet.note(row, sheet.key_column(), Fault::invalid(detail)).to_string()
                });
            }
        }
        let node =
            row.name.clone()?.ok_or_else(|| (sheet.key_column(), Fault::invalid("the row has no IRI")))?;
        Ok((holder(&node).unwrap_or_else(|| node.clone()), Some(node)))
    }

    /// Applies one object's rows, and adds the object to the `document` if they change it.
    fn lay_over(
        &self,
        reader: &Reader<'_>,
        (basis, budget): (&Basis, &Budget),
        (object, rows): &(Iri, Vec<Placed<'_>>),
        mode: EditMode,
        document: &mut Document,
        findings: &mut Findings,
    ) -> Result<(), history::Error> {
        let (sheet, side) = (self.sheet, side_of(reader, basis, object));
        let is_unseen = *basis == Basis::Commits && side == Current;
        // Leaving out the parts of an object that the sender has not seen must not remove them.
        let mode = EditMode { is_complete: mode.is_complete && !is_unseen, ..mode };
        let (seen, now) = (reader.content(side, object), reader.content(Current, object));
        if let Some(version) =
            reader.live(side, object).filter(|_| seen.is_empty()).map(|state| state.version.of(object))
        {
            return Err(Refusal::Erased(version).into());
        }
        let mut edited = sheet.edit(object, &seen, rows, mode);
        findings.faults.append(&mut edited.faults);
        if side == Other && !self.has_base && sheet.mark().is_some() {
            findings.faults.extend(sheet.taken_keys(&seen, rows, &edited));
        }
        findings.note_rows(sheet, object, rows, &edited)?;
        if !edited.is_changed {
            let unchanged = &mut document.unchanged;
            match seen == now {
                _ if rows.is_empty() => {}
                true => {
                    unchanged.stated.push(object.clone());
                    unchanged
                        .known
                        .extend(reader.state(Current, object).map(|state| (object.clone(), state.time)));
                }
                false => unchanged.behind.push(object.clone()),
            }
            return Ok(());
        }
        if seen != now && !now.is_empty() {
            let on_current = sheet.edit(object, &now, rows, mode);
            // The rows have every change since their base and undo none, as when a file is uploaded a second time.
            if !findings.note_overlaps(sheet, (object, [&seen, &now]), rows, [&edited, &on_current])
                && canonical(&edited, budget)? == canonical(&on_current, budget)?
            {
                document.caught_up.push(object.clone());
            }
        } else if is_unseen || seen != now {
            findings.note_unseen(object);
        }
        document.bytes += edited.nodes.add_to(&mut document.statements.dataset) as u64;
        document.statements.reserve()?;
        document.objects.push(object.clone());
        if document.bytes > self.limits.statement_bytes {
            let error = Error::TooLarge(format!(
                "{} bytes of statements (--max-statement-bytes)",
                self.limits.statement_bytes
            ));
            return Err(history::Error::Change(error.into()));
        }
        Ok(())
    }

    fn upload(
        &self,
        reader: &mut Reader<'_>,
        basis: &Basis,
        budget: &Budget,
        document: &mut Document,
        missing: Vec<Iri>,
    ) -> Result<Outcome, history::Error> {
        if document.objects.is_empty() && missing.is_empty() {
            return Ok(Outcome::default());
        }
        reader.load_states(Current, &document.caught_up)?;
        for object in &document.caught_up {
            reader.version_iri(Current, object).iter().for_each(|version| reader.assume_other(version));
        }
        let mut dataset = std::mem::take(&mut document.statements).finish();
        let top_level =
            Some(document.objects.iter().filter_map(|object| dataset.terms.find_iri(object)).collect());
        let by = (self.frame, &HashSet::default());
        let (split, listing) = object::split_or_list::<history::Error>(
            &mut dataset,
            by,
            self.batch,
            &mut Expenses::new(budget),
        )?;
        let complete = (!missing.is_empty()).then(|| Scope { among: Some(missing), ..Scope::default() });
        let upload = Upload {
            dataset,
            top_level,
            frame: self.frame,
            split,
            listing,
            complete,
            mentions: None,
            was_whole_export: false,
            wrapped: Vec::new(),
        };
        history::upload(reader, upload, basis, budget)
    }

    /// Warns of each changed link whose target does not exist, because a mistyped key still gives a valid IRI.
    fn warn_of_links(
        &self,
        reader: &mut Reader<'_>,
        groups: &Groups<'_>,
        findings: &Findings,
        warnings: &mut Warnings,
    ) -> Result<(), history::Error> {
        let (sheet, mut targets) = (self.sheet, HashMap::<Iri, CellNote>::default());
        if sheet.table.columns.iter().all(|column| column.link.is_none() || column.path.is_empty()) {
            return Ok(());
        }
        let own: HashSet<_> =
            groups.iter().flat_map(|(_, rows)| rows).filter_map(|(_, node)| node.as_ref()).collect();
        let mut memory = Reservation::default();
        for (row, place) in findings.changed_cells(sheet) {
            let column = &sheet.table.columns[place];
            let Some(cell) = sheet.filled(row, place).ok().filter(|_| column.link.is_some()) else {
                continue;
            };
            for target in
                column.targets(cell, sheet.conventions).into_iter().filter(|target| !own.contains(target))
            {
                if let std::collections::hash_map::Entry::Vacant(entry) = targets.entry(target) {
                    let target = entry.key();
                    memory.grow(4 * target.len() + 500)?;
                    let detail = format!(
                        "{} leads to <{target}>, which is no object here; check the key",
                        quoted(&cell.text())
                    );
                    entry.insert(sheet.note(row, place, Fault::invalid(detail)));
                }
            }
        }
        let mut targets = Vec::from_iter(targets);
        targets.sort_by(|one, other| (one.1.row, &one.0).cmp(&(other.1.row, &other.0)));
        for batch in targets.chunks(BATCH) {
            reader.apart(|reader| {
                reader.load_holders(Current, batch.iter().map(|(target, _)| target))?;
                for (target, note) in
                    batch.iter().filter(|(target, _)| reader.holder(Current, target).is_none())
                {
                    warnings.add(WarningCode::DanglingLink, target, || note.to_string());
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}

fn canonical(edited: &Edited<'_>, budget: &Budget) -> Result<Canonical, history::Error> {
    let mut dataset = Dataset::default();
    edited.nodes.add_to(&mut dataset);
    Ok(Canonical::new(&dataset.terms, &dataset.quads, budget)?)
}

impl Sheet<'_> {
    /// The rows that were added to a download, and would change a node that exists.
    fn taken_keys(&self, seen: &Canonical, rows: &[Placed<'_>], edited: &Edited<'_>) -> Vec<CellNote> {
        let detail = "this key exists already, and the row has no version, as if it were new; correct the key, or edit the row that a download has for it";
        let nodes = LazyCell::new(|| Nodes::of(seen));
        let taken = rows.iter().zip(&edited.rows).filter(|((row, _), (node, changed))| {
            row.version.is_none() && !changed.is_empty() && !nodes.about(node).is_empty()
        });
        let fault = || Fault(NoteCode::DuplicateKey, detail.to_owned());
        taken.map(|((row, _), _)| self.note(row, self.key_column(), fault())).collect()
    }

    /// Applies the rows to the given objects, and returns the statements of all objects. This needs no stored dataset.
    pub fn laid_over(&self, objects: &[Object]) -> Result<Dataset, Error> {
        let holders: HashMap<_, _> = objects
            .iter()
            .flat_map(|one| object::nodes(&one.content).into_iter().map(|node| (node, &one.iri)))
            .collect();
        let (mut faults, mut groups) = (self.faults.clone(), HashMap::<&Iri, Vec<Placed<'_>>>::default());
        let contents: HashMap<_, _> = objects.iter().map(|one| (&one.iri, &one.content)).collect();
        for row in &self.rows {
            let downloaded = row.version.as_ref().map(|version| &version.object).filter(|object| {
                let has_key =
                    |content: &&Canonical| self.has_key_of(&Nodes::of(content), &format!("<{object}>"), row);
                row.owner.is_none() && self.table.id.is_none() && contents.get(object).is_some_and(has_key)
            });
            let node = downloaded.or(row.iri());
            match (row.owner.as_ref().or(node), &row.name) {
                (Some(top), _) => groups
                    .entry(holders.get(top.as_str()).copied().unwrap_or(top))
                    .or_default()
                    .push((row, node.cloned())),
                (None, Err((place, fault))) => faults.push(self.note(row, *place, fault.clone())),
                (None, Ok(_)) => {}
            }
        }
        objects.iter().for_each(|one| _ = groups.entry(&one.iri).or_default());
        let (mut dataset, nothing) = (Dataset::default(), Canonical::default());
        for (object, rows) in groups {
            let mut edited = self.edit(
                object,
                contents.get(object).copied().unwrap_or(&nothing),
                &rows,
                EditMode::default(),
            );
            faults.append(&mut edited.faults);
            edited.nodes.add_to(&mut dataset);
        }
        dataset.normalize();
        if faults.is_empty() { Ok(dataset) } else { Err(Error::Cells(in_order(faults))) }
    }
}
