//! A table as people write it. As JSON, this is a storage format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    model::TableName,
    rdf::{Hash, IriTemplate},
};

/// A mapping between rows and objects. Its names are terms of the frame's context, compact IRIs or IRIs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct TableDefinition {
    /// The type of each row's node.
    #[serde(rename = "type")]
    pub of_type: String,
    /// Makes a row's IRI from its values. The default is the dataset's key for the type.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub iri: Option<IriTemplate>,
    /// The sheet of a workbook that has the rows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    /// The row that has the headers, from 1. The default is the row that has most of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub header_row: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decimal: Option<DecimalMark>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
    pub columns: Vec<ColumnDefinition>,
}

impl TableDefinition {
    /// Changes with any part of the definition. A form carries it to say which definition it showed.
    pub fn hash(&self) -> serde_json::Result<Hash> {
        serde_json::to_string_pretty(self).map(Hash::of)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ColumnDefinition {
    pub header: String,
    /// The properties from the row's node to the value, or `["@id"]` for the node's own IRI.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub path: Vec<String>,
    /// In the place of `path`: the column names the row's owner, which leads to the row by this property.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub owner: Option<String>,
    /// Whether the value tells a part from the others of its owner.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub key: bool,
    /// Such as `xsd:decimal`, or `@id` for IRIs. The default is what the context says, or else text.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub datatype: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
    /// The cells are the keys of other objects. This is their type if the dataset has a key for it, or a template.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub link: Option<String>,
    /// Fixed values that stand beside the value in its nested node, such as `{"unit": "m3/h"}`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schema(value_type = Object)]
    pub with: BTreeMap<String, serde_json::Value>,
    /// What stands between several values in one cell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub separator: Option<String>,
}

/// What stands before the fraction in a number that is written as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum DecimalMark {
    Point,
    Comma,
}

/// Whether `03/04/2026` has the day or the month first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
}

/// How to read one spreadsheet. The defaults are those of its table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct SheetOptions {
    /// The table that maps the rows. A file that was downloaded from a table names it itself.
    pub table: Option<TableName>,
    /// The sheet of a workbook that has the rows.
    pub sheet: Option<String>,
    /// The row that has the headers, from 1.
    pub header_row: Option<u32>,
    #[param(inline)]
    pub decimal: Option<DecimalMark>,
    #[param(inline)]
    pub date_order: Option<DateOrder>,
    /// The encoding of CSV, such as `windows-1252`. The default is the `charset` of the Content-Type, or else UTF-8.
    pub encoding: Option<String>,
}
