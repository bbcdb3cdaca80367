//! Remote contexts are fetched once, and then pinned in the database.

use std::sync::Arc;

use crate::{
    client::{FetchError, Fetcher},
    gateway::now,
    jsonld::{ContextLoader, LoadError, RemoteContext},
    store::{self, Store},
};

/// Loads a context from its pin, and fetches and pins one that has none.
pub struct Pins {
    pub store: Arc<Store>,
    /// `None` for a gateway that is offline.
    pub fetcher: Option<Fetcher>,
}

impl ContextLoader for Pins {
    fn load(&self, url: &str) -> std::result::Result<RemoteContext, LoadError> {
        let unavailable = |error: store::Error| {
            tracing::error!("cannot look up a context: {error}");
            LoadError::Unavailable("the database does not answer".to_owned())
        };
        let pinned =
            || self.store.read_contexts().and_then(|mut session| session.context(url)).map_err(unavailable);
        if let Some(context) = pinned()? {
            return Ok(context);
        }
        let fetched = match self.fetcher.as_ref().ok_or(LoadError::Unknown)?.fetch(url) {
            Ok(fetched) => RemoteContext { text: fetched.text, url: fetched.url },
            Err(FetchError::NotAllowed) => return Err(LoadError::Unknown),
            Err(error) => return Err(LoadError::Failed(error.to_string())),
        };
        // A pin is permanent, so an answer that is not a context must not be pinned.
        if !serde_json::from_str::<serde_json::Value>(&fetched.text)
            .is_ok_and(|json| json.get("@context").is_some())
        {
            return Err(LoadError::Failed("the answer is not a JSON object with an @context".to_owned()));
        }
        pin(&self.store, [(url, fetched)]).map_err(unavailable)?;
        // If another request has pinned the context first, its text is used.
        pinned()?.ok_or(LoadError::Unknown)
    }
}

pub fn pin<'u>(
    store: &Store,
    contexts: impl IntoIterator<Item = (&'u str, RemoteContext)>,
) -> store::Result<()> {
    let mut session = store.write()?;
    contexts.into_iter().try_for_each(|(url, context)| session.pin_context(url, &context, now()))?;
    session.commit()
}
