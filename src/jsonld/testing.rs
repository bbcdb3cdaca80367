//! Contexts for tests, from memory and from the public test material. Nothing is fetched.

use std::{
    collections::BTreeMap,
    fs,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use super::{ContextLoader, Contexts, LoadError, RemoteContext};
use crate::testing::shared;

/// Serves documents by URL, and folders by the start of a URL.
#[derive(Default)]
pub struct TestLoader {
    documents: BTreeMap<String, String>,
    folder: Option<(String, PathBuf)>,
    pub loads: AtomicUsize,
}

impl TestLoader {
    /// Serves these pairs of URL and text.
    pub fn of<U: Into<String>, T: Into<String>>(documents: impl IntoIterator<Item = (U, T)>) -> Self {
        let documents = documents.into_iter().map(|(url, text)| (url.into(), text.into())).collect();
        Self { documents, ..Self::default() }
    }

    /// Serves the contexts of the corpus.
    pub fn corpus() -> Self {
        let folder = shared("corpus/contexts");
        let text = |file: &str| fs::read_to_string(folder.join(file)).unwrap();
        let index: BTreeMap<String, String> = serde_json::from_str(&text("index.json")).unwrap();
        Self::of(index.iter().map(|(url, file)| (url, text(file))))
    }

    /// Serves the files of a shared folder, such as `w3c/toRdf`, under `base_url`.
    pub fn folder(base_url: &str, relative: &str) -> Self {
        Self { folder: Some((base_url.to_owned(), shared(relative))), ..Self::default() }
    }

    pub fn into_contexts(self) -> Contexts {
        Contexts::new(Arc::new(self))
    }
}

impl ContextLoader for TestLoader {
    fn load(&self, url: &str) -> Result<RemoteContext, LoadError> {
        self.loads.fetch_add(1, Ordering::Relaxed);
        let from_folder = || {
            let (base_url, folder) = self.folder.as_ref()?;
            fs::read_to_string(folder.join(url.strip_prefix(base_url)?)).ok()
        };
        let text = self.documents.get(url).cloned().or_else(from_folder).ok_or(LoadError::Unknown)?;
        Ok(RemoteContext { text, url: url.to_owned() })
    }
}

/// Contexts that know no remote one.
pub fn no_contexts() -> Contexts {
    TestLoader::default().into_contexts()
}
