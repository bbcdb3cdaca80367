//! What a page of a dataset works with.

use super::{layout::User, links::Links};
use crate::{
    api::{PageQuery, RefInfo},
    gateway::{AnyHandle, Caller, DatasetHandle, Error, Missing, RefKind},
    model::At,
};

/// What a page's handler gets: the dataset, the point in its history, the visitor, and a builder of links.
#[derive(Clone, Copy)]
pub struct Context<'a, Handle> {
    pub dataset: Handle,
    pub caller: &'a Caller,
    pub at: Option<&'a At>,
    pub links: &'a Links,
    pub user: &'a User,
    /// Whether the form has been carried out already.
    pub is_repeat: bool,
}

/// The context of a page that only staff may see, with a handle on the whole dataset.
pub type Scene<'a> = Context<'a, DatasetHandle<'a>>;
/// The context of a page that staff and partners may see. A partner's handle covers only its share.
pub type View<'a> = Context<'a, AnyHandle<'a>>;

/// A query for the first page of a list.
pub fn first(limit: usize) -> PageQuery {
    PageQuery { limit: Some(limit), after: None }
}

impl<'a> View<'a> {
    /// The context with a handle on the whole dataset, or an error for a partner.
    pub fn whole(&self) -> Result<Scene<'a>, Error> {
        let Self { caller, at, links, user, is_repeat, .. } = *self;
        Ok(Scene {
            dataset: user.gateway.dataset(caller, &links.dataset)?,
            caller,
            at,
            links,
            user,
            is_repeat,
        })
    }
}

impl<'a> Scene<'a> {
    pub fn view(&self) -> View<'a> {
        let Self { caller, at, links, user, is_repeat, .. } = *self;
        View {
            dataset: user.gateway.dataset_or_share(caller, &links.dataset),
            caller,
            at,
            links,
            user,
            is_repeat,
        }
    }

    /// The branch that is shown. `None` at a tag, a commit or a time.
    pub fn branch(&self) -> Result<Option<RefInfo>, Error> {
        let At::Ref(name) = self.at.cloned().unwrap_or_default() else { return Ok(None) };
        match self.dataset.find_ref(RefKind::Branch, &name) {
            Err(Error::Missing(Missing::Ref(_))) => Ok(None),
            found => found.map(Some),
        }
    }

    /// Links to the current state of the branch that is shown, or of `main` if no branch is shown.
    pub fn now(&self) -> Result<Links, Error> {
        Ok(self.links.moved_to(self.branch()?.map(|branch| At::Ref(branch.name)).unwrap_or_default()))
    }
}
