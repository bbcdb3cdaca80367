//! A patch that is too large to hold, written as one [`Diff`] after another.
//!
//! A patch starts with facts about the whole: its counts, its context, and whether it is strong. So all parts go
//! through a first pass, `rehearse`, which also finds a change that the format cannot express.

use super::{Diff, DiffFormat, Heading, Identifying, Inexpressible, Sides, changeset, delta, rows};

/// Writes a patch in parts. Call `rehearse` for each part, then `opening`, `write` for each part, and `closing`.
#[derive(Clone)]
pub struct PartWriter {
    pub format: DiffFormat,
    heading: Heading,
    identifying: Identifying,
    /// How many statements the rehearsed parts remove and add, less those of the parts that have been written.
    counts: Sides<usize>,
    is_strong: bool,
    /// The `H context` rows of RDF Patch.
    context: String,
    /// How many labels the written parts may have used. It is 0 until one has had a change.
    labels_used: usize,
}

impl PartWriter {
    pub fn new(format: DiffFormat, heading: Heading, identifying: Identifying) -> Self {
        Self {
            format,
            heading,
            identifying,
            counts: [0, 0],
            is_strong: true,
            context: String::new(),
            labels_used: 0,
        }
    }

    /// Picks the whole or the narrow form of a diff, as [`Diff::write`] would for the format. Pass only its result to
    /// the other methods.
    pub fn form(&self, mut diff: Diff) -> Diff {
        let Some(narrow) = diff.narrow.take() else { return diff };
        let is_strong = self.format == DiffFormat::Delta
            && diff.delta(&self.identifying).is_ok_and(|delta| delta.is_strong);
        if is_strong { diff } else { *narrow }
    }

    pub fn rehearse(&mut self, part: &Diff) -> Result<(), Inexpressible> {
        self.count(part, usize::wrapping_add);
        match self.format {
            DiffFormat::Changeset => {}
            DiffFormat::Delta => self.is_strong &= part.delta(&self.identifying)?.is_strong,
            DiffFormat::RdfPatch | DiffFormat::Json | DiffFormat::Html | DiffFormat::Xlsx => {
                self.context += &part.context_headers()
            }
            DiffFormat::Sparql => drop(part.sparql()?),
        }
        Ok(())
    }

    fn count(&mut self, part: &Diff, step: fn(usize, usize) -> usize) {
        self.counts = [0, 1].map(|side| step(self.counts[side], part.sides[side].changed().count()));
    }

    /// The memory that the writer holds after the first pass.
    pub fn bytes(&self) -> usize {
        self.context.capacity()
    }

    pub fn media_type(&self) -> &'static str {
        self.format.patch_media_type()
    }

    /// Whether a delta is strong. `None` for the other formats.
    pub fn is_strong(&self) -> Option<bool> {
        (self.format == DiffFormat::Delta).then_some(self.is_strong)
    }

    pub fn opening(&mut self) -> String {
        match self.format {
            DiffFormat::Changeset => changeset::opening(&self.heading, self.counts),
            DiffFormat::Delta => delta::opening(self.is_strong),
            DiffFormat::RdfPatch | DiffFormat::Json | DiffFormat::Html | DiffFormat::Xlsx => {
                rows::opening(&self.heading, &std::mem::take(&mut self.context))
            }
            DiffFormat::Sparql => String::new(),
        }
    }

    pub fn write(&mut self, mut part: Diff, out: &mut String) -> Result<(), Inexpressible> {
        if part.changed().next().is_none() {
            return Ok(());
        }
        self.count(&part, usize::wrapping_sub);
        part.labels_used = self.labels_used;
        match self.format {
            DiffFormat::Changeset => part.write_changeset_part(&self.heading, out),
            DiffFormat::Delta => out.push_str(&part.delta(&self.identifying)?.text),
            DiffFormat::RdfPatch | DiffFormat::Json | DiffFormat::Html | DiffFormat::Xlsx => {
                part.write_rows(out)?
            }
            DiffFormat::Sparql => {
                out.extend([if self.labels_used > 0 { " ;\n" } else { "" }, part.sparql()?.trim_end()]);
            }
        }
        self.labels_used += part.terms.bound();
        Ok(())
    }

    /// The end of the patch, or `None` if the written parts do not have as many changes as the rehearsed ones.
    pub fn closing(&self) -> Option<&'static str> {
        (self.counts == [0, 0]).then_some(match self.format {
            DiffFormat::Changeset | DiffFormat::Delta => "",
            DiffFormat::RdfPatch | DiffFormat::Json | DiffFormat::Html | DiffFormat::Xlsx => rows::CLOSING,
            DiffFormat::Sparql => "\n",
        })
    }
}
