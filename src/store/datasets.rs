//! Datasets and their settings.

use foldhash::HashMap;

use super::{
    Error, ObjectId, Result, Session,
    database::LATER_TABLES,
    history::{
        dictionary::DictionaryKey,
        read_ahead::{FEW, Known, ReadAhead},
        refs::{self, REF},
    },
    sql::{
        connection::Argument,
        value::{Row, values},
    },
};
use crate::{
    history::{FrameRef, Mentions},
    model::{DatasetName, Graphs, RefName},
    object::Timestamp,
    patch::Identifying,
    rdf::{Hash, Iri},
    syntax::Keys,
};

#[derive(Clone, Debug)]
pub struct Settings {
    pub base_iri: Option<Iri>,
    pub strict: bool,
    pub mentions: Option<Mentions>,
    pub graphs: Graphs,
    pub identifying: Identifying,
    pub keys: Keys,
}

#[derive(Clone, Debug)]
pub struct DatasetRecord {
    pub(super) ds: i64,
    pub name: DatasetName,
    pub created: Timestamp,
    pub settings: Settings,
    /// The frame of a branch that has no commit yet.
    pub frame: Option<FrameRef>,
    pub last_time: Timestamp,
    /// Whether every commit has its summaries. The commits of an earlier release lack them until `complete_summaries`
    /// has run.
    pub is_summarized: bool,
    pub(super) last_object: ObjectId,
    /// The dictionary that new statements are compressed with. It is `None` until a frame has been saved.
    pub(super) dictionary: Option<DictionaryKey>,
    /// The generation of the pinned contexts. It is read with the dataset, since most requests need both.
    pub contexts: i64,
    pub has_webhooks: bool,
    /// The hash of the shapes in force.
    pub shapes: Option<Hash>,
}

/// A session that works in one dataset. The queries on a dataset's tables are its methods.
pub struct DatasetSession {
    pub session: Session,
    pub dataset: DatasetRecord,
    /// A cache of the objects' numbers. It has `None` for an IRI that has no number.
    pub(super) ids: HashMap<Iri, Option<ObjectId>>,
    pub(super) ahead: ReadAhead,
}

/// The columns to select of a dataset `d`.
const DATASET: &str = "d.ds, d.name, d.created, d.base_iri, d.is_strict, d.mentions, d.graphs, d.identifying, d.iri_keys,
    d.frame_hash, d.frame_source, d.last_time, CASE WHEN d.summarized = d.last_time THEN d.ds ELSE 0 END, d.last_object,
    d.dictionary, (SELECT value FROM counter WHERE name = 'contexts'), coalesce(d.webhooks, 0), d.shapes";

pub(super) const TABLES: [&str; 15] = [
    "comment",
    "review",
    "erasure",
    "absorption",
    "posting",
    "state",
    "version",
    "content",
    "dictionary",
    "object",
    "commits",
    "ref",
    "line",
    "frame",
    "dataset",
];

fn record(row: &mut Row) -> Result<DatasetRecord> {
    Ok(DatasetRecord {
        ds: row.get()?,
        name: row.get()?,
        created: row.get()?,
        settings: Settings {
            base_iri: row.get()?,
            strict: row.get()?,
            mentions: row.get()?,
            graphs: row.get()?,
            identifying: row.get::<Option<_>>()?.unwrap_or_default(),
            keys: (row.get::<Option<String>>()?.as_deref().map_or(Ok(Keys::default()), serde_json::from_str))
                .or(Err(Error::Damaged("keys")))?,
        },
        frame: row.get::<Option<Hash>>()?.zip(row.get()?).map(|(hash, source)| FrameRef { hash, source }),
        last_time: row.get()?,
        is_summarized: row.get()?,
        last_object: row.get()?,
        dictionary: row.get()?,
        contexts: row.get()?,
        has_webhooks: row.get()?,
        shapes: row.get()?,
    })
}

impl Session {
    /// Opens the dataset of this name, if there is one, and also returns whether the token is still valid. The same
    /// query reads ahead the `wanted` objects as they are on `main`, or at least the first of them.
    pub fn open(
        mut self,
        name: &DatasetName,
        (token, now): (Option<Hash>, Timestamp),
        wanted: &[Iri],
    ) -> Result<Option<(DatasetSession, bool)>> {
        // SQLite would run the query once for each object, and could see another head each time.
        let takes_all = wanted.len() <= FEW && self.dialect().takes_arrays(wanted.len());
        let wanted = if takes_all { wanted } else { &wanted[..wanted.len().min(1)] };
        let (mut columns, mut joins) = (String::new(), String::new());
        if !wanted.is_empty() {
            columns = format!(", {}", Known::columns(&self, "d.ds"));
            joins = format!("CROSS JOIN {{keys}} {}", Known::joins("d.ds", "c.line", "c.time"));
        }
        let sql = format!(
            "SELECT (SELECT count(*) FROM token WHERE hash = $2 AND (expires IS NULL OR expires > $3)), {DATASET}, r.ds, {REF}{columns} FROM dataset d
             {{maybe ref r: r.ds = d.ds AND r.name = 'main'}} {{maybe commits c: c.ds = d.ds AND c.time = r.head}}
             {{maybe line l: l.ds = d.ds AND l.line = c.line}} {joins} WHERE d.name = $1"
        );
        let (sql, keys) = (
            self.dialect().render(&sql, 4..6, wanted.len()),
            Vec::from_iter(wanted.iter().flat_map(Known::keys)),
        );
        let given = [Argument::Values(&values![*name, token, now]), Argument::rows(&keys, 2)];
        let mut rows = self.run(&sql, &given[..if wanted.is_empty() { 1 } else { 2 }])?;
        let Some(first) = rows.first_mut() else { return Ok(None) };
        let (has_token, dataset) = (first.get()?, record(first)?);
        let main = first.get::<Option<i64>>()?.and_then(|_| refs::reference(first).ok());
        let (head, rest) = (main.as_ref().and_then(|main| main.point.time()), first.columns_left());
        let mut db = self.enter(dataset);
        db.ahead().main = main;
        if head.is_some() && !wanted.is_empty() {
            let found = rows.iter_mut().map(|row| Known::read(row.skip_to_last(rest)));
            db.keep_known(wanted, found.collect::<Result<_>>()?, head);
        }
        Ok(Some((db, has_token)))
    }

    pub fn datasets(&mut self, after: &str, limit: usize) -> Result<Vec<DatasetRecord>> {
        self.all(
            &format!("SELECT {DATASET} FROM dataset d WHERE name > $1 ORDER BY name LIMIT $2"),
            &values![after.to_owned(), limit],
            record,
        )
    }

    /// Increments the named counter, and returns its new value.
    pub(super) fn next_number(&mut self, counter: &str) -> Result<i64> {
        let sql = "UPDATE counter SET value = value + 1 WHERE name = $1 RETURNING value";
        self.first(sql, &values![counter.to_owned()], Row::get)?.ok_or(Error::Damaged("counter"))
    }

    /// Creates the dataset with its branch `main`, unless the name is taken.
    pub fn create_dataset(&mut self, name: &DatasetName, now: Timestamp) -> Result<bool> {
        let ds = self.next_number("dataset")?;
        let sql =
            "INSERT INTO dataset (name, ds, created, is_strict, graphs, last_time, last_object, summarized)
            VALUES ($1, $2, $3, 0, $4, $3, 0, $3) ON CONFLICT (name) DO NOTHING RETURNING ds";
        let created = self.first(sql, &values![*name, ds, now, Graphs::Keep], |_| Ok(()))?.is_some();
        if created {
            self.execute(
                "INSERT INTO line (ds, line, ancestry) VALUES ($1, 1, $2)",
                &values![ds, Vec::<u8>::new()],
            )?;
            self.execute(
                "INSERT INTO ref (ds, name, line, protected) VALUES ($1, $2, 1, 0)",
                &values![ds, RefName::main()],
            )?;
        }
        Ok(created)
    }

    pub fn enter(mut self, dataset: DatasetRecord) -> DatasetSession {
        self.build_on(dataset.ds, dataset.last_time);
        DatasetSession { session: self, dataset, ids: HashMap::default(), ahead: ReadAhead::default() }
    }
}

impl DatasetRecord {
    /// Whether both are the same dataset, and not just two that had the same name.
    pub fn is(&self, other: &Self) -> bool {
        self.ds == other.ds
    }

    /// No other dataset of the database ever has this number.
    pub fn number(&self) -> i64 {
        self.ds
    }

    pub fn has_numbered(&self, object: ObjectId) -> bool {
        object <= self.last_object
    }
}

impl DatasetSession {
    pub(super) fn ds(&self) -> i64 {
        self.dataset.ds
    }

    /// Moves the dataset's clock, so that every later commit is later than `time`.
    pub fn advance_clock(&mut self, time: Timestamp) -> Result<()> {
        self.dataset.last_time = time;
        let sql = "UPDATE dataset SET last_time = $2, last_object = $3,
            summarized = CASE WHEN summarized = last_time THEN $2 ELSE summarized END WHERE ds = $1";
        self.session.execute(sql, &values![self.ds(), time, self.dataset.last_object])
    }

    pub fn configure(&mut self, settings: Settings, frame: Option<FrameRef>) -> Result<()> {
        let sql =
            "UPDATE dataset SET base_iri = $2, is_strict = $3, mentions = $4, graphs = $5, frame_hash = $6,
            frame_source = $7, identifying = $8, iri_keys = $9 WHERE ds = $1";
        let (hash, source) = frame.map(|frame| (frame.hash, frame.source)).unzip();
        let Settings { base_iri, strict, mentions, graphs, identifying, keys } = &settings;
        let keys = serde_json::to_string(keys).or(Err(Error::Damaged("keys")))?;
        self.session.execute(
            sql,
            &values![self.ds(), *base_iri, *strict, *mentions, *graphs, hash, source, *identifying, keys],
        )?;
        (self.dataset.settings, self.dataset.frame) = (settings, frame);
        Ok(())
    }

    pub fn delete_dataset(&mut self) -> Result<()> {
        for share in self.shares()? {
            self.delete_share(share.id)?;
        }
        let ds = values![self.ds()];
        (TABLES.into_iter().chain(LATER_TABLES.map(|(name, _)| name)))
            .try_for_each(|table| self.session.execute(&format!("DELETE FROM {table} WHERE ds = $1"), &ds))
    }
}
