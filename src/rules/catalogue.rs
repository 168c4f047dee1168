//! Every rule, with the text from which `explain` and the rules page are made.

/// How much a finding weighs. The worst sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// A safety property broke, whether or not the interpretation allows it.
    Hazard,
    /// No run of the interpretation explains what a node did or left undone.
    Divergence,
    /// Worth knowing, but proves nothing.
    Notice,
}

macro_rules! rules {
    ($($name:ident $id:literal $kind:ident $reference:literal $title:literal $text:literal;)*) => {
        /// Something that a check can find. Within a kind, the worst sorts first.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Rule {
            $(#[doc = $title] $name,)*
        }

        impl Rule {
            /// Every rule.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// The stable name, such as `routing-loop`.
            pub fn id(self) -> &'static str {
                match self { $(Self::$name => $id,)* }
            }

            /// The kind of its findings where the capture proves them.
            pub fn kind(self) -> Kind {
                match self { $(Self::$name => Kind::$kind,)* }
            }

            /// What it finds, in one line.
            pub fn title(self) -> &'static str {
                match self { $(Self::$name => $title,)* }
            }

            /// When it fires, and why that matters.
            pub fn explanation(self) -> &'static str {
                match self { $(Self::$name => $text,)* }
            }

            /// The sections of RFC 3561 and TR 5513 that it rests on.
            pub fn reference(self) -> &'static str {
                match self { $(Self::$name => $reference,)* }
            }
        }
    };
}

impl Rule {
    /// The rule with this id.
    pub fn from_id(id: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|rule| rule.id() == id)
    }
}

rules! {
    RoutingLoop "routing-loop" Hazard "TR 5513, section 7.6"
    "Valid routes to one destination form a cycle."
    "Packets for the destination circle until their TTL runs out, and their use keeps the routes alive.";

    SelfEntry "self-entry" Hazard "TR 5513, section 8.2.2"
    "A node holds a route to itself through another node."
    "It accepted a RREP that advertised its own address. When that route breaks, the node reports itself \
     unreachable, and under resolutions 8a, 8b and 8c that can close a loop.";

    SqnDecrease "sqn-decrease" Hazard "RFC 3561, section 6.1; TR 5513, section 8.1"
    "The sequence number in a routing table entry went down."
    "Loop freedom rests on stored numbers never falling: with a lower number, a node accepts a route that \
     was learnt from itself.";

    MalformedMessage "malformed-message" Divergence "RFC 3561, section 5"
    "A message does not have the format of RFC 3561."
    "It is too short, has an unknown type, or its destination count or an extension disagrees with its \
     length. A frame that the capture cut short is not malformed.";
}
