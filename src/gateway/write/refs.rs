//! Branches and tags.

use crate::{
    api::{BranchRequest, PageQuery, RefInfo, TagRequest},
    gateway::{
        Error, Missing, Result,
        auth::DatasetHandle,
        commit::Transaction,
        now, page,
        snapshot::{require_none_erased, resolve},
    },
    model::{At, AuditAction, RefName, ReviewId, ReviewStatus, Role},
    store::{Annotation, DatasetSession, Point, Ref},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefKind {
    Branch,
    Tag,
}

fn kind_of(reference: &Ref) -> RefKind {
    if reference.line.is_some() { RefKind::Branch } else { RefKind::Tag }
}

fn info(db: &mut DatasetSession, reference: Ref) -> Result<RefInfo> {
    let annotation = if reference.line.is_none() { db.annotation(&reference.name)? } else { None };
    let (made, texts) =
        annotation.map(|one| ((one.created_by, one.created), (one.message, one.purpose))).unzip();
    let ((created_by, created), (message, purpose)) = (made.unzip(), texts.unwrap_or_default());
    let four_eyes = reference.protected && db.has_four_eyes(&reference.name)?;
    Ok(RefInfo {
        name: reference.name,
        commit: reference.point.commit(),
        time: reference.point.time(),
        protected: reference.protected,
        four_eyes,
        created_by,
        created,
        message,
        purpose,
    })
}

fn find(db: &mut DatasetSession, kind: RefKind, name: &RefName) -> Result<Ref> {
    Ok(db.find_ref(name)?.filter(|found| kind_of(found) == kind).ok_or_else(|| Missing::Ref(name.clone()))?)
}

impl Transaction<'_> {
    /// A point that other branches may build on. A draft is refused, since building on it would publish it.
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
        Ok((refs.into_iter().map(|one| info(&mut db, one)).collect::<Result<_>>()?, next))
    }

    pub fn find_ref(&self, kind: RefKind, name: &RefName) -> Result<RefInfo> {
        let mut db = self.open(Role::Read)?;
        find(&mut db, kind, name).and_then(|found| info(&mut db, found))
    }

    /// Creates a branch or sets its protection, and tells whether it is new.
    pub fn put_branch(
        &self,
        name: RefName,
        BranchRequest { from, protected, four_eyes }: BranchRequest,
    ) -> Result<(RefInfo, bool)> {
        self.put_ref((RefKind::Branch, name), from.as_ref(), [protected, four_eyes], None)
    }

    /// Creates a tag, and returns whether it is new. A tag's commit, message and purpose never change.
    pub fn put_tag(
        &self,
        name: RefName,
        TagRequest { from, message, purpose }: TagRequest,
    ) -> Result<(RefInfo, bool)> {
        let annotation =
            Annotation { created_by: self.caller.agent().clone(), created: now(), message, purpose };
        self.put_ref((RefKind::Tag, name), from.as_ref(), [None; 2], Some(annotation))
    }

    /// Creates a branch or tag, or changes a branch's protection. It never moves an existing branch or tag.
    fn put_ref(
        &self,
        (kind, name): (RefKind, RefName),
        from: Option<&At>,
        [protected, four_eyes]: [Option<bool>; 2],
        annotation: Option<Annotation>,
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
                // No branch or tag may have an erased version as a current one, so a start in the past must be checked.
                let named = if let At::Ref(start) = &start { db.find_ref(start)? } else { None };
                if named.is_none() {
                    require_none_erased(db, &point)?;
                }
                let line = (kind == RefKind::Branch).then(|| db.create_line(&point)).transpose()?;
                Ref { name, line, protected: false, point }
            }
        };
        let before = (reference.protected, db.has_four_eyes(&reference.name)?);
        reference.protected = protected.unwrap_or(reference.protected);
        let four_eyes = four_eyes.unwrap_or(before.1 && reference.protected);
        db.save_ref(&reference)?;
        let mut event = (is_new && kind == RefKind::Tag)
            .then(|| self.event(AuditAction::TagCreated).with_any("commit", reference.point.commit()));
        if (reference.protected, four_eyes) != before {
            self.require(Role::Admin)?;
            if four_eyes && !reference.protected {
                return Err(Error::InvalidBody(
                    "`fourEyes` is for a protected branch; add \"protected\": true",
                ));
            }
            db.set_four_eyes(&reference.name, four_eyes)?;
            let action = if reference.protected {
                AuditAction::BranchProtected
            } else {
                AuditAction::BranchUnprotected
            };
            event = Some(self.event(action).with("fourEyes", four_eyes));
        }
        annotation
            .iter()
            .filter(|_| is_new)
            .try_for_each(|annotation| db.annotate(&reference.name, annotation))?;
        let info = info(db, reference)?;
        let differs = |given: Option<_>, stored: &Option<_>| given.is_some() && given != *stored;
        if annotation
            .is_some_and(|one| differs(one.message, &info.message) || differs(one.purpose, &info.purpose))
        {
            return Err(Error::InvalidBody(
                "the tag exists with another `message` or `purpose`, and a tag never changes; make a new one",
            ));
        }
        event.into_iter().for_each(|event| transaction.audit(event.about(&info.name)));
        transaction.finish()?;
        Ok((info, is_new))
    }

    /// Deletes the name of a branch or tag. Its commits and versions stay readable.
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
        if kind == RefKind::Tag {
            transaction.audit(
                self.event(AuditAction::TagDeleted).about(name).with_any("commit", reference.point.commit()),
            );
        }
        transaction.finish()
    }
}
