//! Closure conversion: turns a simplified term into sites, which are all that the later passes see of it.
//!
//! [`blocks`] cuts the term into blocks, one for each abstraction and each thunk. [`numbering`] replaces
//! each block's variables by numbers, which makes it a [`Site`]. Blocks that come out equal share one site.
//! [`rule`] says what a site's rule does, and [`notation`] shows the rules in the rule language.
//!
//! Every site has the form `[captures] params: let builds in head args`, where `x, y: B` is λx.λy.B. So the
//! closure of λx. f (g x), with `f` and `g` bound further out, is `[f, g] x: let t = thunk(g, x) in f t`.
//!
//! | word | meaning |
//! |---|---|
//! | capture | a free variable of the site, which its closures hold as a port |
//! | build | something that the site's rule makes, mostly a closure of another site |
//! | head | the function of the one call with which the rule ends |
//! | slot | a variable of the site, by number: first the captures, then the parameters, then the builds |
//! | input | a capture or a parameter |
//! | constant | a closed abstraction, whose one closure lies in the image |
//! | constructor | a site such as `[h, t] f: f h t`, which is how λ-terms encode data |
//! | forwarder | a site that builds nothing and only hands on its inputs: a constructor, or `x, y: x` |
//! | environment | a linked list of variables, for a closure with too many to hold as ports |

mod blocks;
pub mod notation;
mod numbering;
mod pool;
mod rule;
mod site;

pub use blocks::Blocks;
pub use rule::SiteAction;
pub use site::{
    Build, ConstantId, Constructor, InputParts, Operand, Site, SiteAgent, SiteId, Sites,
};
