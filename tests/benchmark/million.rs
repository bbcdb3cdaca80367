//! A million objects: the time and the gateway's peak memory for each job, on a cold gateway.

use std::{
    fs::File,
    io::{BufWriter, Write},
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use tempfile::TempDir;

use crate::{
    cold::{Bound, ColdRuns},
    equipment::{self, Revision},
    figures::{Target::*, *},
    harness::{Gateway, encode, json},
    transfer::{get, post_file, send},
    workload::{DATASET, Databases},
};

pub const FLAGS: [&str; 6] =
    ["--max-body-bytes", "17179869184", "--max-statement-bytes", "68719476736", "--query-timeout", "1h"];
const UNDER_A_GIGABYTE: Bound = Bound::Megabytes(1000.0);
const PROMPTLY: Bound = Bound::Seconds(0.5);
const STATEMENTS: usize = 20;
const DEPTH: usize = 200;
const JSON_LD: &str = "application/ld+json";

struct Plant<'a> {
    admin: &'a Gateway,
    runs: ColdRuns<'a>,
    objects: usize,
}

fn iri(number: usize) -> String {
    format!("https://example.org/equipment/{number}")
}

fn object_path(number: usize) -> String {
    format!("{DATASET}/object?iri={}", encode(&iri(number)))
}

/// Gives the number of jobs that failed.
pub fn run(databases: Databases, objects: usize) -> usize {
    let folder = TempDir::new().unwrap();
    let write = |name: &str, revision| -> PathBuf {
        let path = folder.path().join(name);
        let mut file = BufWriter::new(File::create(&path).unwrap());
        equipment::write_document(&mut file, objects, revision).and_then(|()| file.flush()).unwrap();
        path
    };
    let (first, changed) = thread::scope(|scope| {
        let changed = scope.spawn(|| write("changed.jsonld", Revision::Changed));
        (write("first.jsonld", Revision::First), changed.join().unwrap())
    });
    let size = megabytes(first.metadata().unwrap().len() as f64);
    let mut failures = 0;
    for (name, open) in databases {
        let admin = &Gateway::start(open()).create("plant", &json!({"frame": equipment::frame()}));
        let runs = ColdRuns::begin(&format!("{objects} objects ({size}) on {name}"), admin, &FLAGS);
        let plant = Plant { admin, runs, objects };
        plant.whole_dataset(&first);
        plant.pages();
        plant.partner(&changed);
        plant.stale_list("stale list, with stale links", "What changed");
        plant.corrections("", 1);
        plant.deep_branch();
        plant.corrections(&format!(", with {DEPTH} branches"), 3);
        plant.frame_change();
        failures += plant.runs.failures();
    }
    failures
}

impl Plant<'_> {
    fn whole_dataset(&self, document: &Path) {
        let Self { admin, runs, objects } = self;
        let read = |route: &str| get(admin, &format!("{DATASET}/{route}"));
        runs.measure("upload", UNDER_A_GIGABYTE, || {
            let answer = post_file(admin, &format!("{DATASET}/documents"), JSON_LD, document);
            assert_eq!(answer.expect(201).json()["counts"]["created"], *objects);
        });
        // The context names the type once more.
        runs.measure("export", UNDER_A_GIGABYTE, || {
            assert_eq!(read("export").expect(200).count("\"Equipment\""), objects + 1);
        });
        runs.measure("whole diff, as RDF Patch", UNDER_A_GIGABYTE, || {
            assert_eq!(
                read("diff?from=root&format=rdf-patch").expect(200).count("\nA "),
                objects * STATEMENTS
            );
        });
        runs.measure("verify", UNDER_A_GIGABYTE, || {
            let report = read("verify").expect(200).json();
            assert_eq!((&report["ok"], &report["versions"]), (&json!(true), &json!(objects)), "{report}");
        });
        runs.measure_with_remark("first query", Bound::Open, || {
            let query =
                encode("SELECT ?tag { ?pump rdfs:label 'Pump 7' ; <https://example.org/eq#tag> ?tag }");
            let answer = read(&format!("sparql?query={query}"));
            if answer.status() == 200 {
                assert_eq!(answer.count("P-000007"), 1);
                return String::new();
            }
            let problem = answer.json();
            assert!(problem["detail"].as_str().unwrap().contains("framegate mirror"), "{problem}");
            format!("refused: {}", problem["code"])
        });
    }

    /// Measures a page, which must have `text`.
    fn page(&self, name: &str, path: &str, text: &str) {
        let form =
            self.admin.without("Authorization").with("Content-Type", "application/x-www-form-urlencoded");
        // The cookie is named after the host, whose port changes with each process.
        let signed_in = form
            .with("Host", "localhost")
            .send("POST", "/ui/sign-in", format!("token={}", self.admin.token()))
            .expect(303);
        let cookie = signed_in.header("Set-Cookie").split(';').next().unwrap();
        self.runs.measure(name, PROMPTLY, || {
            let page = send(
                self.admin,
                &format!("GET /ui/datasets/plant{path}"),
                &[("Host", "localhost"), ("Cookie", cookie)],
                (),
            );
            assert!(page.expect(200).count(text) > 0, "{path} lacks {text}");
        });
    }

    /// Measures the first page of a list of the API, which must have `length` items.
    fn list(&self, name: &str, path: &str, length: usize) {
        let key = path.split('?').next().unwrap();
        self.runs.measure(name, PROMPTLY, || {
            assert_eq!(self.admin.read(path)[key].as_array().unwrap().len(), length)
        });
    }

    fn stale_list(&self, name: &str, text: &str) {
        self.page(name, "/stale", text);
    }

    fn pages(&self) {
        // The page names the object's parent by its label.
        let (middle, last) = (self.objects / 20, self.objects - 1);
        let parent = format!(">Pump {}<", middle / 10);
        self.page("one object's page", &format!("/object?iri={}", encode(&iri(middle))), &parent);
        self.page("object list", "", ">Pump 0<");
        self.list("object list, by the API", "objects", 100);
        self.list("the same of a type", "objects?type=Equipment", 100);
        let prefix = encode(&iri(last));
        self.list("the same of a type and a prefix", &format!("objects?type=Equipment&prefix={prefix}"), 1);
        self.list("stale edges, by the API", "edges?stale=true", 0);
        self.list("dangling edges, by the API", "edges?dangling=true", 0);
        self.page("search that no object fits", "?q=zzz", "Nothing fits");
        self.page("search that all objects fit", "?q=pump", ">Pump 0<");
        self.page("search that one object fits", &format!("?q=Pump+{last}"), &format!(">Pump {last}<"));
        self.stale_list("stale list, with none stale", "No link is stale");
    }

    /// A dry run holds the dataset's lock as an upload does, and leaves the share up to date. So every read during
    /// it counts, however it is timed.
    fn partner(&self, changed: &Path) {
        let Self { admin, runs, objects } = self;
        let upload = |query: &str, status| {
            let path = format!("{DATASET}/documents?mode=complete&basedOn=head{query}");
            let answer = post_file(admin, &path, JSON_LD, changed).expect(status).json();
            assert_eq!(answer["counts"]["updated"], objects.div_ceil(100));
        };
        admin.put("/v1/partners/other", &json!({})).expect(201);
        runs.measure("set up a share of one object", UNDER_A_GIGABYTE, || {
            let terms = json!({"partner": "other", "sends": {"objects": [iri(100)]}}).to_string();
            send(admin, &format!("PUT {DATASET}/shares/s"), &[("Content-Type", JSON_LD)], terms).expect(201);
        });
        let token = json!({"agent": "urn:partner", "role": "read", "datasets": ["plant"], "share": "s"});
        let label = |guest: &Gateway| get(guest, &object_path(100)).expect(200).json()["label"].clone();
        const NAME: &str = "a partner's slowest read in an upload";
        let guest = runs.attempt(NAME, || {
            let guest = admin.with_new_token(&token);
            let read = || timed(|| assert_eq!(label(&guest), "Pump 100"));
            let at_rest = median((0..50).map(|_| read()));
            let slowest = thread::scope(|scope| {
                let (upload, mut slowest) = (scope.spawn(|| upload("&dryRun=true", 200)), 0.0_f64);
                while !upload.is_finished() {
                    slowest = slowest.max(read());
                    thread::sleep(Duration::from_millis(20));
                }
                slowest
            });
            row(
                NAME,
                [
                    time(slowest),
                    String::new(),
                    AtMost(0.5).judge(slowest),
                    format!("at rest {}", time(at_rest)),
                ],
            );
            guest
        });
        runs.measure("upload again, 1% changed", UNDER_A_GIGABYTE, || upload("", 201));
        if let Some(guest) = guest {
            runs.measure("the partner's first read after it", Bound::Open, || {
                assert_eq!(label(&guest), "Pump 100 (rerated)");
            });
        }
    }

    /// Gives an object another label, by a speech act.
    fn relabel(&self, number: usize, label: &str, query: &str) {
        let act = json!({"update": {"@id": iri(number), "label": label}});
        self.admin.post(&format!("speech-acts?basedOn=head&{query}"), &act).changed(0, 1, 0);
    }

    /// Amends a version of the object `number`, and erases another. Both are newer than any branch, since a version
    /// that is current on one cannot be erased.
    fn corrections(&self, suffix: &str, number: usize) {
        let Self { admin, runs, .. } = self;
        let edit = |label: &str| {
            self.relabel(number, label, "");
            admin.version(&iri(number))
        };
        let Some([erased, amended]) = runs.attempt("the edits to correct", || ["One", "Two"].map(edit))
        else {
            return;
        };
        runs.measure(&format!("amend{suffix}"), PROMPTLY, || {
            self.relabel(number, "Three", "amend=true");
            admin.object(&amended).problem(410, "erased");
        });
        runs.measure(&format!("erase a version{suffix}"), PROMPTLY, || {
            admin.post("erasures", &json!({"version": erased, "reason": "Asked for"})).expect(201);
            admin.object(&erased).problem(410, "erased");
        });
    }

    /// Each branch starts from the one before, and has one commit. The reads are of objects that none of them changed.
    fn deep_branch(&self) {
        let name = format!("read on a branch {DEPTH} deep");
        self.runs.attempt(&name, || {
            let mut from = "main".to_owned();
            for depth in 1..=DEPTH {
                let branch = format!("b{depth}");
                self.admin.put(&format!("branches/{branch}"), &json!({"from": from})).expect(201);
                self.relabel(1000 + depth, "Edited", &format!("branch={branch}"));
                from = branch;
            }
            let mut wire = self.admin.wire();
            let mut read = |number: usize, query: &str| {
                let (request, tag) =
                    (format!("GET {}{query}", object_path(number)), format!("P-{number:06}"));
                timed(|| assert!(wire.ask(&request, "", 200).contains(&tag)))
            };
            let at = format!("&at={from}");
            let pair =
                |run: usize| ["", &at].map(|query| read(2000 + run * 7919 % (self.objects - 2000), query));
            let [main, deep] = medians(&Vec::from_iter((0..500).map(pair)));
            row(
                &name,
                [
                    time(deep),
                    String::new(),
                    AtMost(3.0).judge(deep / main),
                    format!("on main {}", time(main)),
                ],
            );
        });
    }

    /// Another type of root makes the gateway split every object again. None of them changes.
    fn frame_change(&self) {
        let mut frame = equipment::frame();
        frame["@type"] = json!(["Equipment", "eq:Plant"]);
        self.runs.measure("frame change", UNDER_A_GIGABYTE, || {
            let request = format!("PUT {DATASET}/frame?basedOn=head");
            let answer = send(self.admin, &request, &[("Content-Type", JSON_LD)], frame.to_string());
            let counts = &answer.expect(201).json()["counts"];
            assert_eq!([&counts["created"], &counts["updated"], &counts["deleted"]], [0, 0, 0]);
            assert_eq!(self.admin.read("frame")["@type"], frame["@type"]);
        });
    }
}
