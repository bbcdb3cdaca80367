//! A dataset's objects, versions, commits, branches and reviews.
//!
//! A commit is identified here by its time, which is unique within a dataset. The commits of one branch or draft form a
//! *line*, which lies on top of the lines that it started from. A `Point` is a commit with the segment of each line
//! that leads up to it.

pub mod apply;
pub mod audit;
pub(super) mod batch_size;
pub mod codec;
pub mod commits;
pub mod contents;
pub mod dictionary;
pub mod erasures;
pub mod file_bases;
pub mod frames;
pub(super) mod object_set;
pub(super) mod objects;
pub mod postings;
pub mod read_ahead;
pub mod refs;
pub mod reviews;
pub mod states;
pub mod stored_history;
pub mod submissions;
pub mod summaries;
pub mod trails;
pub mod versions;
