//! The formats of diffs and patches.

use serde::{Deserialize, Serialize};

use super::{Diff, Heading, Identifying, Inexpressible, delta};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DiffFormat {
    #[default]
    Json,
    Changeset,
    Delta,
    RdfPatch,
    Sparql,
    /// A report for people.
    Html,
    /// The same report as an Excel workbook.
    Xlsx,
}

/// The formats that can be applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PatchFormat {
    Changeset,
    Delta,
    RdfPatch,
}

pub struct Written {
    pub text: String,
    pub media_type: &'static str,
    /// Whether a delta is strong. `None` for the other formats.
    pub is_strong: Option<bool>,
}

impl PatchFormat {
    pub fn of_media_type(media_type: &str) -> Option<Self> {
        match media_type {
            "text/turtle" => Some(Self::Changeset),
            "text/n3" => Some(Self::Delta),
            "application/rdf-patch" | "text/rdf-patch" => Some(Self::RdfPatch),
            _ => None,
        }
    }

    pub fn of_extension(extension: &str) -> Option<Self> {
        match &*extension.to_ascii_lowercase() {
            "ttl" => Some(Self::Changeset),
            "n3" => Some(Self::Delta),
            "rdfp" => Some(Self::RdfPatch),
            _ => None,
        }
    }
}

impl Diff {
    /// Whether [`write`](Self::write) leaves shared blank nodes in place, and so says less than the whole change.
    pub fn is_narrowed(&self) -> bool {
        self.narrow.is_some()
    }

    /// Writes the diff as a patch. The formats JSON, HTML and XLSX are not patches and come from a
    /// [`Reporter`](super::Reporter), so here they give RDF Patch.
    pub fn write(
        &self,
        format: DiffFormat,
        heading: &Heading,
        identifying: &Identifying,
    ) -> Result<Written, Inexpressible> {
        let narrow = self.narrow.as_deref().unwrap_or(self);
        let (text, is_strong) = match format {
            DiffFormat::Changeset => (narrow.changeset(heading), None),
            DiffFormat::Delta => {
                // A strong delta is small already, and needs no referrer to find a node by.
                let found = match self.delta(identifying) {
                    Ok(found) if found.is_strong || self.narrow.is_none() => found,
                    _ => narrow.delta(identifying)?,
                };
                (delta::opening(found.is_strong) + &found.text, Some(found.is_strong))
            }
            DiffFormat::RdfPatch | DiffFormat::Json | DiffFormat::Html | DiffFormat::Xlsx => {
                (narrow.rdf_patch(heading)?, None)
            }
            DiffFormat::Sparql => (narrow.sparql()?, None),
        };
        Ok(Written { text, media_type: format.patch_media_type(), is_strong })
    }
}

impl DiffFormat {
    pub(super) fn patch_media_type(self) -> &'static str {
        match self {
            Self::Changeset => "text/turtle",
            Self::Delta => "text/n3",
            Self::RdfPatch | Self::Json | Self::Html | Self::Xlsx => "application/rdf-patch",
            Self::Sparql => "application/sparql-update",
        }
    }
}
