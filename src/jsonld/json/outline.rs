//! Finding where a long JSON text can be cut, without parsing it.
//!
//! Up to a text's first fault, the places that are found here are those that a parser would find.

/// Finds the punctuation and the line feeds outside strings, in a text that comes block by block.
#[derive(Default)]
pub struct Marks {
    /// The length of the blocks so far.
    offset: usize,
    is_in_string: bool,
    is_escaped: bool,
}

impl Marks {
    /// Shows `visit` each mark with its offset in the whole text.
    pub fn scan(&mut self, block: &[u8], mut visit: impl FnMut(usize, u8)) {
        let mut at = 0;
        while let Some(&byte) = block.get(at) {
            if self.is_escaped {
                self.is_escaped = false;
            } else if self.is_in_string {
                let Some(distance) = memchr::memchr2(b'"', b'\\', &block[at..]) else { break };
                at += distance;
                self.is_escaped = block[at] == b'\\';
                self.is_in_string = self.is_escaped;
            } else if byte == b'"' {
                self.is_in_string = true;
            } else if matches!(byte, b'[' | b']' | b'{' | b'}' | b',' | b':' | b'\n') {
                visit(self.offset + at, byte);
            }
            at += 1;
        }
        self.offset += block.len();
    }
}

/// The place of an array's bracket, or of one of its commas.
#[derive(Clone, Copy)]
pub struct Cut {
    pub offset: usize,
    pub lines_before: usize,
}

/// Finds the array that holds a document's nodes: the document itself, or the longest of its members.
#[derive(Default)]
pub struct Outline {
    marks: Marks,
    part_bytes: usize,
    lines: usize,
    depth: usize,
    /// How deep the array's items are: 1 or 2, once the document has begun.
    pub item_depth: usize,
    has_ended: bool,
    /// The keys of the document, if it is an object.
    pub keys: usize,
    /// The cuts of the array that is open, and of the longest that has been closed.
    open: Vec<Cut>,
    longest: Vec<Cut>,
}

impl Outline {
    /// The cuts will be at least `part_bytes` apart, but for the last two.
    pub fn new(part_bytes: usize) -> Self {
        Self { part_bytes, ..Self::default() }
    }

    pub fn scan(&mut self, block: &[u8]) {
        let mut marks = std::mem::take(&mut self.marks);
        marks.scan(block, |offset, mark| self.note(offset, mark));
        self.marks = marks;
    }

    #[inline]
    fn note(&mut self, offset: usize, mark: u8) {
        let cut = Cut { offset, lines_before: self.lines };
        match mark {
            _ if self.has_ended => {}
            b'\n' => self.lines += 1,
            b'[' | b'{' => {
                if self.depth == 0 {
                    self.item_depth = if mark == b'[' { 1 } else { 2 };
                }
                self.depth += 1;
                if mark == b'[' && self.depth == self.item_depth {
                    self.open.push(cut);
                }
            }
            b']' | b'}' => {
                if self.depth == self.item_depth {
                    self.close(cut);
                }
                self.depth = self.depth.saturating_sub(1);
                self.has_ended = self.depth == 0;
            }
            b':' => self.keys += usize::from(self.depth == 1 && self.item_depth == 2),
            _ if self.depth != self.item_depth => {}
            _ => {
                if self.open.last().is_some_and(|last| offset - last.offset >= self.part_bytes) {
                    self.open.push(cut);
                }
            }
        }
    }

    fn close(&mut self, end: Cut) {
        let mut cuts = std::mem::take(&mut self.open);
        cuts.push(end);
        let span = |cuts: &[Cut]| cuts.last().map_or(0, |last| last.offset - cuts[0].offset);
        if span(&cuts) > span(&self.longest) {
            self.longest = cuts;
        }
    }

    /// The array's opening bracket, some of its commas, and its closing bracket or else the end of the text.
    pub fn cuts(&mut self) -> Vec<Cut> {
        self.close(Cut { offset: self.marks.offset, lines_before: self.lines });
        std::mem::take(&mut self.longest)
    }
}
