//! Webhooks, against a receiver on the loopback interface.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read, Write},
    net::TcpListener,
    sync::{Arc, Mutex, mpsc},
    thread,
    time::Duration,
};

use base64::{Engine, prelude::BASE64_STANDARD};
use ring::hmac;

use crate::{
    cli::user::User,
    exchange::connected,
    harness::{plant::*, *},
};

on_both_databases!(
    each_event_is_posted_signed_and_without_statements,
    a_message_outlasts_failures_and_a_restart
);

struct Receiver {
    url: String,
    /// The status and headers that it answers with.
    answer: Arc<Mutex<String>>,
    posts: mpsc::Receiver<(HashMap<String, String>, String)>,
}

impl Receiver {
    fn start(answer: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/hook", listener.local_addr().unwrap());
        let (answer, (sender, posts)) = (Arc::new(Mutex::new(answer.to_owned())), mpsc::channel());
        let status = answer.clone();
        thread::spawn(move || {
            for socket in listener.incoming() {
                let mut reader = BufReader::new(socket.unwrap());
                let head = (&mut reader).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
                let field = |line: String| {
                    line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.to_owned()))
                };
                let headers: HashMap<_, _> = head.filter_map(field).collect();
                let (length, mut body) =
                    (headers.get("content-length").map_or(0, |text| text.parse().unwrap()), String::new());
                let _ = (&mut reader).take(length).read_to_string(&mut body);
                let _ = write!(
                    reader.get_mut(),
                    "HTTP/1.1 {}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n",
                    status.lock().unwrap()
                );
                let _ = sender.send((headers, body));
            }
        });
        Self { url, answer, posts }
    }

    /// The id and the body of the next message, which must be signed with the secret.
    fn next(&self, secret: &str) -> (String, Value) {
        let (headers, body) = self.posts.recv_timeout(Duration::from_secs(60)).expect("a message arrives");
        let key =
            hmac::Key::new(hmac::HMAC_SHA256, &BASE64_STANDARD.decode(&secret["whsec_".len()..]).unwrap());
        let signed = format!("{}.{}.{body}", headers["webhook-id"], headers["webhook-timestamp"]);
        assert_eq!(
            headers["webhook-signature"],
            format!("v1,{}", BASE64_STANDARD.encode(hmac::sign(&key, signed.as_bytes())))
        );
        (headers["webhook-id"].clone(), serde_json::from_str(&body).unwrap())
    }
}

fn register(plant: &Gateway, receiver: &Receiver) -> String {
    text(&plant.put("webhooks/chat", &json!({"url": receiver.url})).expect(201).json()["secret"]).to_owned()
}

fn each_event_is_posted_signed_and_without_statements(database: Database) {
    let ((operator, contractor), receiver) = (connected(database), Receiver::start("204 No Content"));
    let secret = register(&contractor, &receiver);
    assert!(!contractor.get("webhooks").text.contains(&secret));
    let secret_pump = |pressure| with(pump("P-2", pressure), "note", "STATEMENT");
    contractor.write_to("dryRun=true", [secret_pump(1)]).expect(200);
    contractor.write([secret_pump(2)]).expect(201);
    contractor.write_to("draft=true", [secret_pump(3)]).expect(201);
    contractor.post("reviews/1/comments", &json!({"text": "No"})).expect(201);
    contractor.reject(1).expect(200);
    contractor.put("tags/A", &json!({})).expect(201);
    contractor.post("tags/A/issues", &json!({"shares": ["operator"]})).expect(201);
    operator.delete("/v1/partners/contractor").expect(204);
    contractor.sync().expect(502);
    for kind in
        ["commit", "review.opened", "review.commented", "review.closed", "revision.issued", "sync.failed"]
    {
        let (_, message) = receiver.next(&secret);
        assert_eq!([&message["type"], &message["data"]["dataset"]], [kind, "plant"]);
        assert!(text(&message["text"]).starts_with("plant: ") && !message.to_string().contains("STATEMENT"));
    }
}

fn a_message_outlasts_failures_and_a_restart(database: Database) {
    let (plant, elsewhere) = (Gateway::start(database).plant(), Receiver::start("200 OK"));
    let receiver = Receiver::start(&format!("307 Moved\r\nLocation: {}", elsewhere.url));
    let secret = register(&plant, &receiver);
    plant.write([pump("P-2", 21)]).expect(201);
    let first = receiver.next(&secret);
    wait_until("the failure shows", || plant.read("webhooks/chat")["failures"][0]["attempts"] == 2);
    plant.restart(&[]);
    let user = User::of(&plant);
    user.sees("webhooks list plant", &["redirect", &first.0]);

    "200 OK".clone_into(&mut receiver.answer.lock().unwrap());
    user.ok("webhooks retry plant chat");
    wait_until("the message is delivered", || plant.read("webhooks/chat")["pending"] == 0);
    assert_eq!([receiver.next(&secret), receiver.next(&secret)], [first.clone(), first]);
    assert!(elsewhere.posts.try_recv().is_err());
    user.run("webhooks set plant chat file:///hook").fails(1, "http://");
    user.ok("webhooks delete plant chat");
}
