//! Splits a Windows command line into arguments, by the rules of Microsoft's C runtime. Windows gives a
//! process one string, and executables are linked without that runtime.

/// The arguments after the program's name.
pub struct Arguments<'a> {
    /// What is left of the command line.
    line: &'a [u8],
    /// Storage for the remaining arguments, once their quotes and escapes are removed.
    room: &'a mut [u8],
}

fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

impl<'a> Arguments<'a> {
    /// `room` must be at least as long as `line`.
    pub fn new(line: &'a [u8], room: &'a mut [u8]) -> Self {
        // In the program's name, a quote only opens or closes, and a backslash escapes nothing.
        let mut quoted = false;
        let name = line.iter().take_while(|&&byte| {
            quoted ^= byte == b'"';
            quoted || !is_blank(byte)
        });
        Self {
            line: &line[name.count()..],
            room,
        }
    }

    /// Drops the bytes of one kind from the start of the line, and gives their number.
    fn skip_run(&mut self, is_of_kind: impl Fn(u8) -> bool) -> usize {
        let count = self
            .line
            .iter()
            .take_while(|&&byte| is_of_kind(byte))
            .count();
        self.line = &self.line[count..];
        count
    }
}

impl<'a> Iterator for Arguments<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        self.skip_run(is_blank);
        self.line.first()?;
        let (room, mut length, mut quoted) = (core::mem::take(&mut self.room), 0, false);
        let mut put = |byte, count| {
            room[length..length + count].fill(byte);
            length += count;
        };
        loop {
            // Backslashes are special only before a quote. There each pair stands for one backslash, and
            // one that is left over escapes the quote.
            let backslashes = self.skip_run(|byte| byte == b'\\');
            let before_quote = self.line.first() == Some(&b'"');
            put(
                b'\\',
                if before_quote {
                    backslashes / 2
                } else {
                    backslashes
                },
            );
            let (literal, rest) = match self.line {
                [b'"', rest @ ..] if backslashes % 2 == 1 => (b'"', rest),
                [b'"', b'"', rest @ ..] if quoted => (b'"', rest),
                [b'"', rest @ ..] => {
                    (quoted, self.line) = (!quoted, rest);
                    continue;
                }
                &[byte, ref rest @ ..] if quoted || !is_blank(byte) => (byte, rest),
                _ => break,
            };
            put(literal, 1);
            self.line = rest;
        }
        let (argument, rest) = room.split_at_mut(length);
        self.room = rest;
        Some(argument)
    }
}
