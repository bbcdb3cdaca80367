//! Branches and tags.

use crate::{
    api::{PageQuery, RefInfo},
    gateway::{
        Error, Missing, Result,
        auth::DatasetHandle,
        commit::Transaction,
        page,
        snapshot::{require_whole, resolve},
    },
    model::{At, RefName, ReviewId, ReviewStatus, Role},
    store::{DatasetSession, Point, Ref},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefKind {
    Branch,
    Tag,
}

fn kind_of(reference: &Ref) -> RefKind {
    if reference.line.is_some() { RefKind::Branch } else { RefKind::Tag }
}

fn info(reference: Ref) -> RefInfo {
    RefInfo {
        name: reference.name,
        commit: reference.point.commit(),
        time: reference.point.time(),
        protected: reference.protected,
    }
}

fn find(db: &mut DatasetSession, kind: RefKind, name: &RefName) -> Result<Ref> {
    Ok(db.find_ref(name)?.filter(|found| kind_of(found) == kind).ok_or_else(|| Missing::Ref(name.clone()))?)
}

impl Transaction<'_> {
    /// A point that other branches may build on. A draft is none, since that would publish it.
    pub fn published_point(&mut self, at: &At) -> Result<Point> {
        let point = resolve(&mut self.db, self.caller, at)?;
        match point.head.and_then(|head| head.review) {
            Some(review) => Err(Error::Unpublished(review)),
            None => Ok(point),
        }
    }
}

impl DatasetHandle<'_> {
    pub fn refs(&self, kind: RefKind, query: &PageQuery) -> Result<(Vec<RefInfo>, Option<String>)> {
        let mut db = self.open(Role::Read)?;
        let (refs, next) = page::by_name(
            query,
            |after, limit| db.refs(kind == RefKind::Tag, after, limit),
            |one| one.name.to_string(),
        )?;
        Ok((refs.into_iter().map(info).collect(), next))
    }

    pub fn find_ref(&self, kind: RefKind, name: &RefName) -> Result<RefInfo> {
        find(&mut self.open(Role::Read)?, kind, name).map(info)
    }

    /// Creates a branch or tag, or sets a branch's protection, and tells whether it is new. Neither
    /// is ever moved this way.
    pub fn put_ref(
        &self,
        (kind, name): (RefKind, RefName),
        from: Option<&At>,
        protected: Option<bool>,
    ) -> Result<(RefInfo, bool)> {
        let mut transaction = self.begin(Role::Write)?;
        let start = from.cloned().unwrap_or_default();
        let point = transaction.published_point(&start)?;
        let db = &mut transaction.db;
        let existing = db.find_ref(&name)?;
        let is_new = existing.is_none();
        let mut reference = match existing {
            Some(found) if kind_of(&found) != kind => return Err(Error::RefExists(name)),
            Some(found)
                if found.point.commit() == point.commit() || (kind == RefKind::Branch && from.is_none()) =>
            {
                found
            }
            Some(_) if kind == RefKind::Tag => return Err(Error::TagIsFixed(name)),
            Some(_) => return Err(Error::RefExists(name)),
            None => {
                // Erasure never takes a version that a branch or tag has, and this keeps it so.
                if !matches!(start, At::Ref(_)) {
                    require_whole(db, &point)?;
                }
                let line = (kind == RefKind::Branch).then(|| db.create_line(&point)).transpose()?;
                Ref { name, line, protected: false, point }
            }
        };
        if let Some(protected) = protected.filter(|protected| *protected != reference.protected) {
            self.require(Role::Admin)?;
            reference.protected = protected;
        }
        db.save_ref(&reference)?;
        transaction.finish()?;
        Ok((info(reference), is_new))
    }

    /// Only the name goes. Its commits and versions stay readable.
    pub fn delete_ref(&self, kind: RefKind, name: RefName) -> Result<()> {
        let mut transaction = self.begin(if kind == RefKind::Tag { Role::Admin } else { Role::Write })?;
        let db = &mut transaction.db;
        let reference = find(db, kind, &name)?;
        let open = db.reviews(Some(ReviewStatus::Open), None, ReviewId(0), usize::MAX)?;
        let shared = db.shares()?.into_iter().find(|share| share.branch == name);
        let why = match open.iter().find(|review| review.branch == name) {
            _ if name == RefName::main() => Some("every dataset has it".to_owned()),
            _ if reference.protected => Some("it is protected; an admin can lift that first".to_owned()),
            None => {
                shared.map(|share| format!("the share {} is of it; move or delete that first", share.name))
            }
            review => review
                .map(|review| format!("review {} for it is open; publish or reject that first", review.id)),
        };
        if let Some(why) = why {
            return Err(Error::RefInUse { branch: name, why });
        }
        db.delete_ref(&name)?;
        transaction.finish()
    }
}
