//! What has become of the deliveries to and from a share's partner.

use super::shares::Direction;
use crate::{
    exchange::{Cursor, DeliveryReport, DeliveryState},
    model::ReviewId,
    store::{
        DatasetSession, Result, ShareId,
        sql::value::{Row, values},
    },
};

pub struct DeliveryRecord {
    pub direction: Direction,
    pub report: DeliveryReport,
}

fn record(row: &mut Row) -> Result<DeliveryRecord> {
    Ok(DeliveryRecord { direction: row.get()?, report: row.get()? })
}

impl DatasetSession {
    pub fn save_delivery(
        &mut self,
        share: ShareId,
        direction: Direction,
        report: &DeliveryReport,
    ) -> Result<()> {
        let review = report.review.filter(|_| direction == Direction::FromPartner);
        let row = values![
            self.ds(),
            share,
            direction,
            report.id,
            review,
            report.state == DeliveryState::Published,
            *report
        ];
        let conflict = "ON CONFLICT (ds, share, is_inbound, position) DO UPDATE SET review = excluded.review,
            is_settled = excluded.is_settled, body = excluded.body";
        self.session.insert(
            "delivery (ds, share, is_inbound, position, review, is_settled, body)",
            conflict,
            [row],
        )
    }

    /// The last deliveries with an id below `before`, in both directions, newest first.
    pub fn deliveries(
        &mut self,
        share: ShareId,
        before: Cursor,
        limit: usize,
    ) -> Result<Vec<DeliveryRecord>> {
        let sql = "SELECT is_inbound, body FROM delivery WHERE ds = $1 AND share = $2 AND is_inbound = $3
            AND position < $4 ORDER BY position DESC LIMIT $5";
        let mut found = Vec::new();
        for direction in [Direction::ToPartner, Direction::FromPartner] {
            found.extend(self.session.all(
                sql,
                &values![self.ds(), share, direction, before, limit],
                record,
            )?);
        }
        found.sort_by_key(|one| std::cmp::Reverse(one.report.id));
        found.truncate(limit);
        Ok(found)
    }

    pub fn delivery(&mut self, share: ShareId, id: Cursor) -> Result<Option<DeliveryRecord>> {
        Ok(self.deliveries(share, id.next(), 1)?.pop().filter(|one| one.report.id == id))
    }

    /// The deliveries that went to one of our reviews, oldest first.
    pub fn deliveries_in(&mut self, share: ShareId, review: ReviewId) -> Result<Vec<DeliveryReport>> {
        let sql = "SELECT body FROM delivery WHERE review = $1 AND share = $2 ORDER BY position";
        self.session.all(sql, &values![review, share], Row::get)
    }

    /// The last deliveries in one direction that were not published whole, newest first.
    pub fn unsettled_deliveries(
        &mut self,
        share: ShareId,
        direction: Direction,
        limit: usize,
    ) -> Result<Vec<DeliveryReport>> {
        let sql = "SELECT body FROM delivery WHERE share = $1 AND is_inbound = $2 AND is_settled = 0
            ORDER BY position DESC LIMIT $3";
        self.session.all(sql, &values![share, direction, limit], Row::get)
    }
}
