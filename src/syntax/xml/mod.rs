//! RDF/XML, which sophia reads and writes.
//!
//! sophia's parser leaves out parts of XML itself: it neither bounds entities nor normalizes line ends, and
//! it stops at a comment inside a value. So it is given the document as [`plain`] XML, a tag at a time.

mod entities;
mod literal;
mod names;
mod plain;
mod stand_in;
mod tags;
#[cfg(test)]
mod tests;
mod writer;

use std::{
    cell::RefCell,
    convert::Infallible,
    io::{self, BufReader, Read},
};

use oxrdf::{GraphName, Term};
use plain::Plain;
use sophia_api::{parser::TripleParser, source::Source};
use sophia_xml::parser::RdfXmlParser;
pub use writer::{NotXml, XmlWriter};

use super::{
    ParseOptions, Prefixes,
    error::{Cause, Fault, excerpt},
    statements::{Statements, for_each_iri},
};

/// Adds the statements of a document, and gives its prefixes.
pub(super) fn read(
    text: &str,
    options: &ParseOptions,
    statements: &mut Statements<'_>,
) -> Result<Prefixes, Fault> {
    let (plain, fault) = (RefCell::new(Plain::new(text, options)), RefCell::new(None));
    let pipe = Pipe { plain: &plain, fault: &fault, pending: String::new(), sent: 0 };
    // The base is in the text, as `xml:base`.
    let mut source = RdfXmlParser { base: None }.parse(BufReader::new(pipe));
    loop {
        let mut next = None;
        let step = source.try_for_some_item(|triple| {
            next = Some(triple.0.clone());
            Ok::<_, Infallible>(())
        });
        let offset = plain.borrow().offset();
        if let Err(error) = step {
            let reason = || Cause::Malformed(reworded(&error.unwrap_source_error().to_string())).at(offset);
            return Err(fault.take().unwrap_or_else(reason));
        }
        let Some(triple) = next else { break };
        let mut quad = triple.in_graph(GraphName::DefaultGraph);
        for_each_iri(&mut quad, stand_in::restore);
        if let Term::Literal(literal) = &mut quad.object
            && let Err(tag) = plain.borrow().languages.restore(literal)
        {
            statements.leave_out_language(tag, offset)?;
            continue;
        }
        statements.add(quad, |_| offset)?;
    }
    drop(source);
    Ok(plain.into_inner().prefixes)
}

/// sophia's message, or a plainer one for the mistakes that people make by hand.
fn reworded(message: &str) -> String {
    if message.contains("XML namespaces are required") {
        "this tag has a name with no namespace; write rdf:resource and rdf:about with their prefix, and give a \
         property that holds markup rdf:parseType=\"Literal\""
            .to_owned()
    } else if message.contains("Unexpected node, a text value is already present") {
        "a property element holds one node or one text; repeat the property for each value".to_owned()
    } else {
        excerpt(message)
    }
}

/// Hands sophia one tag for each read, so that the latest tag is the place of whatever it then reports.
struct Pipe<'p, 'a> {
    plain: &'p RefCell<Plain<'a>>,
    fault: &'p RefCell<Option<Fault>>,
    pending: String,
    sent: usize,
}

impl Read for Pipe<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.sent == self.pending.len() {
            self.pending.clear();
            self.sent = 0;
            if let Err(fault) = self.plain.borrow_mut().write_next(&mut self.pending) {
                self.fault.replace(Some(fault));
                return Err(io::ErrorKind::InvalidData.into());
            }
        }
        let count = (&self.pending.as_bytes()[self.sent..]).read(buffer)?;
        self.sent += count;
        Ok(count)
    }
}
