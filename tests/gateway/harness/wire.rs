//! HTTP/1.1 on a bare socket: for clients that misbehave, and for one that costs a benchmark little.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::TcpStream,
    time::Duration,
};

use super::Gateway;

pub struct Wire {
    stream: BufReader<TcpStream>,
    authorization: String,
}

pub struct Reply {
    pub status: u16,
    pub body: String,
}

impl Gateway {
    /// A new connection, with this client's token.
    pub fn wire(&self) -> Wire {
        let stream = TcpStream::connect(self.url().strip_prefix("http://").unwrap()).unwrap();
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(300))).unwrap();
        Wire {
            stream: BufReader::new(stream),
            authorization: format!("Authorization: Bearer {}", self.token()),
        }
    }
}

impl Wire {
    /// The start of a request, such as `GET /healthz`, whose body has this length.
    pub fn head(&self, request: &str, length: usize) -> String {
        format!(
            "{request} HTTP/1.1\r\nHost: localhost\r\n{}\r\nContent-Length: {length}\r\n\r\n",
            self.authorization
        )
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> io::Result<()> {
        self.stream.get_mut().write_all(bytes.as_ref())
    }

    /// Sends a request with only the first `sent` bytes of its body.
    pub fn begin(&mut self, request: &str, body: &str, sent: usize) {
        self.write([self.head(request, body.len()).as_bytes(), &body.as_bytes()[..sent]].concat()).unwrap();
    }

    /// Reads an answer that has a length. `None` if the connection ends first.
    pub fn reply(&mut self) -> Option<Reply> {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            self.stream.read_line(&mut head).ok().filter(|length| *length > 0)?;
        }
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut body = vec![0; length.unwrap_or(0)];
        self.stream.read_exact(&mut body).ok()?;
        Some(Reply { status: head[9..12].parse().unwrap(), body: String::from_utf8(body).unwrap() })
    }

    /// The body of an answer that must have this status.
    #[track_caller]
    pub fn ask(&mut self, request: &str, body: &str, status: u16) -> String {
        self.begin(request, body, body.len());
        let reply = self.reply().expect("the gateway answers");
        assert_eq!(reply.status, status, "{request}: {}", reply.body);
        reply.body
    }
}
