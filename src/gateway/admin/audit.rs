//! Reading the audit trail.

use crate::{
    api::{AuditEvent, AuditList, AuditQuery, PageQuery},
    gateway::{Result, auth::AdminHandle, page},
    model::AuditEntry,
    object::Timestamp,
    store::{AuditFilter, AuditRow},
};

impl AdminHandle<'_> {
    pub fn audit(
        &self,
        AuditQuery { agent, action, dataset, since, until }: AuditQuery,
        query: &PageQuery,
    ) -> Result<AuditList> {
        let (gateway, limit) = (self.gateway(), page::limit(query)?);
        let filter = AuditFilter {
            before: query.after.as_deref().map(page::parse).transpose()?.unwrap_or(i64::MAX),
            agent,
            action: action.map(|action| action.to_string()),
            dataset,
            times: [
                since.map_or(Timestamp::MIN, |since| since.start),
                until.map_or(Timestamp::MAX, |until| until.end),
            ],
        };
        gateway.store_backlog(false)?;
        let mut rows = gateway.store.read()?.trail(filter, limit + 1)?;
        let next = page::cut(&mut rows, limit, |row| row.number.to_string());
        let event = |AuditRow {
                         number,
                         entry: AuditEntry { time, agent, action, dataset, subject, detail },
                         hash,
                     }| AuditEvent {
            number,
            time,
            agent_name: gateway.name_of(&agent),
            agent,
            action: action.to_string(),
            dataset,
            subject,
            detail,
            hash,
        };
        Ok(AuditList { events: rows.into_iter().map(event).collect(), next })
    }
}
