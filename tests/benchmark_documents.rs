//! The benchmark's documents never change, since figures from different releases are compared.

#[path = "benchmark/equipment/mod.rs"]
mod equipment;

use equipment::{Revision, document, frame};
use sha2::{Digest, Sha256};

/// A thousand objects take the random generator through its state several times.
#[test]
fn the_documents_are_those_of_the_published_figures() {
    let texts = [frame().to_string(), document(1000, Revision::First), document(1000, Revision::Changed)];
    assert_eq!(
        texts.map(|text| hex::encode(Sha256::digest(text))),
        [
            "5ecc11f5d6fe8a6885022a5ecdc4f2df9cd6ab8c998992248b18989628c81443",
            "ccdf9d25a99b767218e18f7a4fdd0c271dbe3e5d2d631e86a7c5b78ea5586eb4",
            "c086df63b0dff509d6ab3cf3caad7207b46b1fddc070ed55ff1fdfc05b86863d",
        ]
    );
}
