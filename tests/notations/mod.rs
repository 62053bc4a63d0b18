//! Terms as people write them: each is read as it was meant, or gets a message.

mod misread;
mod random;
mod reading;
mod typed;
