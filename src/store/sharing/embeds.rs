//! The links by which a member of a share brings other objects into the share.

use foldhash::HashSet;

use crate::store::{
    DatasetSession, ObjectId, Result, ShareId,
    sql::value::{Row, values},
};

/// Why an object is in a share: one of the constants, or the number of a pattern that embeds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reach(pub i64);

impl Reach {
    /// The object fits `sends`.
    pub const SELECTED: Self = Self(-1);
    /// The object is anonymous, and a member points into it.
    pub const POINTED_INTO: Self = Self(-2);
    /// Above the number of any pattern.
    const FIRST_UNDER: i64 = 1 << 32;

    /// The object is under the rule that has this position in `sends.under`. It is then selected too.
    pub fn under(rule: usize) -> Self {
        Self(Self::FIRST_UNDER.saturating_add_unsigned(rule as u64))
    }

    pub fn is_under(self) -> bool {
        self.0 >= Self::FIRST_UNDER
    }
}

/// An object, with one reason why it is in the share.
pub type Spot = (ObjectId, Reach);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Embed {
    pub source: Spot,
    pub target: Spot,
}

const COLUMNS: &str = "source, source_reach, target, target_reach";
const INTO_KEY: &str = "target = k.a AND share = $1 AND target_reach = k.b";

fn spot(row: &mut Row) -> Result<Spot> {
    Ok((row.get()?, row.get()?))
}

fn embed(row: &mut Row) -> Result<Embed> {
    Ok(Embed { source: spot(row)?, target: spot(row)? })
}

impl DatasetSession {
    pub fn embeds_from(
        &mut self,
        share: ShareId,
        sources: impl IntoIterator<Item = ObjectId>,
    ) -> Result<Vec<Embed>> {
        self.rows_of(share, ["embed", "source", COLUMNS], sources, embed)
    }

    pub fn embeds_into(&mut self, share: ShareId, targets: &[Spot]) -> Result<Vec<Embed>> {
        let sql = format!("SELECT {COLUMNS} FROM {{keys}} {{seek embed e: {INTO_KEY}}}");
        self.session.keyed(
            &sql,
            &values![share],
            targets.iter().map(|(object, reach)| values![*object, *reach]),
            embed,
        )
    }

    /// Those of the `targets` that a selected object embeds directly. It takes one lookup for each, however many
    /// objects embed it.
    pub fn anchored(&mut self, share: ShareId, targets: &[Spot]) -> Result<HashSet<Spot>> {
        let sql = format!(
            "SELECT k.a, k.b, (SELECT source FROM embed WHERE {INTO_KEY} AND source_reach = $2 LIMIT 1) FROM {{keys}}"
        );
        let keys = targets.iter().map(|(object, reach)| values![*object, *reach]);
        let read = |row: &mut Row| Ok(Some(spot(row)?).zip(row.get::<Option<ObjectId>>()?));
        let found = self.session.keyed(&sql, &values![share, Reach::SELECTED], keys, read)?;
        Ok(found.into_iter().flatten().map(|(spot, _)| spot).collect())
    }

    /// Removes all embeds that lead from the `sources`, and adds the `embeds`.
    pub fn replace_embeds(
        &mut self,
        share: ShareId,
        sources: impl IntoIterator<Item = ObjectId>,
        embeds: impl IntoIterator<Item = Embed>,
    ) -> Result<()> {
        self.delete_rows_of(share, ["embed", "source"], sources)?;
        let ds = self.ds();
        let rows = (embeds.into_iter())
            .map(|Embed { source, target }| values![ds, share, source.0, source.1, target.0, target.1]);
        self.session.insert(&format!("embed (ds, share, {COLUMNS})"), "", rows)
    }

    pub fn clear_embeds(&mut self, share: ShareId) -> Result<()> {
        self.session.execute("DELETE FROM embed WHERE ds = $1 AND share = $2", &values![self.ds(), share])
    }

    /// The barred links that lead from the `sources`, as pairs of source and target. A link is barred if the partner
    /// made it to an object that it was never shown, and such a link brings nothing into the share.
    pub fn barred_links(
        &mut self,
        share: ShareId,
        sources: impl IntoIterator<Item = ObjectId>,
    ) -> Result<Vec<(ObjectId, ObjectId)>> {
        self.rows_of(share, ["barred_link", "source", "source, target"], sources, |row| {
            Ok((row.get()?, row.get()?))
        })
    }

    pub fn bar_links(&mut self, share: ShareId, links: &HashSet<(ObjectId, ObjectId)>) -> Result<()> {
        let ds = self.ds();
        let rows = links.iter().map(|(source, target)| values![ds, share, *source, *target]);
        self.session.insert("barred_link (ds, share, source, target)", "ON CONFLICT DO NOTHING", rows)
    }

    /// Gives those of the objects that the partner may hold a version of.
    pub fn ever_shared(&mut self, share: ShareId, objects: &HashSet<ObjectId>) -> Result<HashSet<ObjectId>> {
        let sql = "SELECT (SELECT object FROM shared_version WHERE ds = $1 AND share = $2 AND object = k.a LIMIT 1) FROM {keys}";
        let keys = objects.iter().map(|object| values![*object]);
        let found =
            self.session.keyed(sql, &values![self.ds(), share], keys, Row::get::<Option<ObjectId>>)?;
        Ok(found.into_iter().flatten().collect())
    }
}
