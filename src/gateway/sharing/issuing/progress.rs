//! What becomes of revisions after they are issued: listing them with their progress, and acknowledging one.

use super::{find_tag, info, refusal};
use crate::{
    api::IssueList,
    exchange::{Issue, IssueState, Progress, Topic},
    gateway::{
        Caller, Result,
        auth::{DatasetHandle, Handle},
        exchange_error::ExchangeError,
        now,
        sharing::{cursor::send_memo, inbound_revisions::settle_revisions, lookup::find_share},
    },
    model::{RefName, Role, ShareName},
    store::Direction,
};

impl DatasetHandle<'_> {
    /// The partners that a tag was issued to, and the one that it came from.
    pub fn issues_of_tag(&self, name: &RefName) -> Result<IssueList> {
        let (mut db, mut issues) = (self.open(Role::Read)?, Vec::new());
        for share in db.shares()? {
            for direction in [Direction::FromPartner, Direction::ToPartner] {
                issues.extend(
                    db.issue(share.id, direction, name)?.map(|record| info(self.caller, &share, record)),
                );
            }
        }
        if issues.is_empty() {
            find_tag(&mut db, name)?;
        }
        Ok(IssueList { issues })
    }
}

impl<Extent> Handle<'_, Extent> {
    /// The revisions that have gone through a share, newest first.
    pub fn issues_of_share(&self, name: &ShareName) -> Result<IssueList> {
        let mut db = self.open(Role::Read)?;
        let share = find_share(&mut db, self.caller, name)?;
        Ok(IssueList {
            issues: db
                .issues(share.id)?
                .into_iter()
                .map(|record| info(self.caller, &share, record))
                .collect(),
        })
    }

    /// Acknowledges a revision that the caller's side has received. Staff acknowledge a partner's revision, and a
    /// partner acknowledges ours.
    pub fn acknowledge(&self, name: &RefName, only: Option<&ShareName>) -> Result<IssueList> {
        let is_staff = self.caller.require_staff().is_ok();
        let (role, direction) = if is_staff {
            (Role::Review, Direction::FromPartner)
        } else {
            (Role::Read, Direction::ToPartner)
        };
        let (mut transaction, mut issues) = (self.begin(role)?, Vec::new());
        let mut shares = transaction.db.shares()?;
        shares.retain(|share| self.caller.may_use(share) && only.is_none_or(|only| *only == share.name));
        let mut blocked = None;
        for mut share in shares {
            settle_revisions(&mut transaction, &mut share)?;
            let db = &mut transaction.db;
            if let Some(mut record) = db.issue(share.id, direction, name)? {
                let Issue { revision, progress } = &mut record.issue;
                match progress.state {
                    IssueState::Blocked if is_staff => blocked = progress.reason.clone(),
                    IssueState::Acknowledged => issues.push(info(self.caller, &share, record)),
                    _ => {
                        let by = Some(self.caller.agent().clone());
                        *progress = Progress {
                            acknowledged_by: by,
                            acknowledged: Some(now()),
                            ..IssueState::Acknowledged.into()
                        };
                        let mut told = progress.clone();
                        if Caller::is_built_in(self.caller.agent()) {
                            told.acknowledged_by = Some(db.session.own_key()?.iri());
                        }
                        let topic = Topic::RevisionProgress {
                            name: name.clone(),
                            digest: revision.digest,
                            progress: told,
                        };
                        is_staff.then(|| send_memo(db, &mut share, topic, None)).transpose()?;
                        db.save_issue(share.id, &record)?;
                        issues.push(info(self.caller, &share, record));
                    }
                }
            }
            db.save_share(&share)?;
        }
        if issues.is_empty() {
            return Err(blocked.map_or_else(
                || ExchangeError::NoIssue(name.clone()).into(),
                |why| refusal(name, "acknowledged", why),
            ));
        }
        transaction.finish().map(|()| IssueList { issues })
    }
}
