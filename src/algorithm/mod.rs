pub mod certificate;

mod need;
