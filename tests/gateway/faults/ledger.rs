//! Writers that keep a ledger of what was acknowledged, and the audit of a dataset against it.

use std::{
    collections::BTreeMap,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use crate::harness::{plant::*, *};

/// How many objects each writer changes in one commit. The last is enough for the bulk path.
const GROUPS: [u32; 4] = [1, 2, 3, 110];
const COUNTER: &str = "counter";

struct Acknowledged {
    commit: String,
    message: String,
    versions: Vec<String>,
}

#[derive(Default)]
pub struct Ledger {
    entries: Mutex<Vec<Acknowledged>>,
    /// Answers that no fault excuses.
    wrong: Mutex<Vec<String>>,
    is_closed: AtomicBool,
}

/// Closes the ledger even if the test fails, so that the writers end.
struct Closing<'a>(&'a Ledger);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        self.0.is_closed.store(true, Ordering::Relaxed);
    }
}

fn member(writer: usize, place: u32) -> String {
    format!("W{writer}-{place}")
}

impl Ledger {
    /// Writes through all of the gateways while `disturb` runs. Some writers each set all their own
    /// objects to one number, and two race to add 1 to a counter.
    pub fn keep(gateways: &[Gateway], disturb: impl FnOnce(&Self)) -> Self {
        let ledger = Self::default();
        gateways[0].upload("basedOn=head&message=start", &document([pump(COUNTER, 0)])).expect(201);
        thread::scope(|scope| {
            let (ledger, _closing) = (&ledger, Closing(&ledger));
            for writer in 0..GROUPS.len() + 2 {
                let plant = &gateways[writer % gateways.len()];
                scope.spawn(move || {
                    for number in (1..).take_while(|_| !ledger.is_closed.load(Ordering::Relaxed)) {
                        match GROUPS.get(writer) {
                            Some(size) => {
                                let group = (0..*size).map(|place| pump(&member(writer, place), number));
                                ledger.write(plant, "head", format!("{writer}-{number}"), &document(group))
                            }
                            None => ledger.count(plant),
                        }
                        .unwrap_or_else(|| thread::sleep(Duration::from_millis(20)));
                    }
                });
            }
            ledger.await_progress();
            disturb(ledger);
            ledger.await_progress();
        });
        ledger
    }

    /// An answer that has one of the statuses. A lost connection or a 503 is `None`.
    fn ask(&self, answer: Result<Answer, ureq::Error>, statuses: &[u16]) -> Option<Answer> {
        let answer = answer.ok().filter(|answer| answer.status != 503)?;
        if !statuses.contains(&answer.status) {
            self.wrong.lock().unwrap().push(answer.to_string());
            return None;
        }
        Some(answer)
    }

    fn count(&self, plant: &Gateway) -> Option<()> {
        let read =
            self.ask(plant.try_send("GET", &format!("object?iri={}", query_iri(COUNTER)), ""), &[200])?;
        let next = u32::try_from(read.json()["pressure"].as_u64().unwrap()).unwrap() + 1;
        let counter = with(pump(COUNTER, next), "by", fastrand::u32(..));
        self.write(plant, read.header("Framegate-Commit"), COUNTER.to_owned(), &document([counter]))
    }

    fn write(&self, plant: &Gateway, base: &str, message: String, document: &Value) -> Option<()> {
        let sent = plant.try_send(
            "POST",
            &format!("documents?basedOn={base}&message={message}"),
            document.to_string(),
        );
        let answer = self.ask(sent, if base == "head" { &[201] } else { &[201, 409] })?;
        if answer.status == 201 {
            let versions = column(answer.json()["changes"].as_array().unwrap(), "version");
            self.entries.lock().unwrap().push(Acknowledged { commit: answer.commit(), message, versions });
        }
        Some(())
    }

    pub fn acknowledged(&self) -> usize {
        self.entries.lock().unwrap().len()
    }

    /// Returns once each of the writers that have objects of their own has been acknowledged again.
    pub fn await_progress(&self) {
        let before = self.acknowledged();
        wait_until("every writer gets through", || {
            assert_eq!(*self.wrong.lock().unwrap(), [""; 0]);
            let entries = self.entries.lock().unwrap();
            (0..GROUPS.len()).all(|writer| {
                entries[before..].iter().any(|one| one.message.starts_with(&format!("{writer}-")))
            })
        });
    }

    /// Every acknowledged commit is there, none is partial, no count is lost, and the history verifies.
    pub fn audit(&self, plant: &Gateway) {
        assert_eq!(*self.wrong.lock().unwrap(), [""; 0]);
        let log = plant.list("commits", "commits");
        log.windows(2).for_each(|pair| assert_eq!(pair[0]["parent"], pair[1]["id"]));
        let messages: BTreeMap<_, _> =
            log.iter().map(|commit| (text(&commit["id"]), text(&commit["message"]))).collect();
        let mut chains = BTreeMap::new();
        let mut commits_of = |name: &str| {
            let history = plant.history(&iri(name));
            chains.extend(column(&history, "id").into_iter().zip(column(&history, "commit")));
            column(&history, "commit")
        };
        let commits_saying = |start: &str| {
            let said = log.iter().filter(|commit| text(&commit["message"]).starts_with(start));
            said.map(|commit| text(&commit["id"]).to_owned()).collect::<Vec<_>>()
        };
        for (writer, size) in GROUPS.into_iter().enumerate() {
            let commits = commits_saying(&format!("{writer}-"));
            let last = messages[commits[0].as_str()].split_once('-').unwrap().1;
            for name in (0..size).map(|place| member(writer, place)) {
                assert_eq!(commits_of(&name), commits, "a commit lacks {name}");
                assert_eq!(plant.object(&iri(&name)).json()["pressure"].to_string(), last);
            }
        }
        let counts = commits_saying(COUNTER).len();
        assert_eq!(commits_of(COUNTER).len(), counts + 1);
        assert_eq!(plant.object(&iri(COUNTER)).json()["pressure"], counts, "a count was overwritten");
        for Acknowledged { commit, message, versions } in self.entries.lock().unwrap().iter() {
            assert_eq!(messages.get(commit.as_str()), Some(&message.as_str()), "{commit} is lost");
            versions.iter().for_each(|version| assert_eq!(chains.get(version), Some(commit)));
        }
        plant.verifies();
    }
}
