//! The attacks, by name.

macro_rules! named {
    ($(#[$meta:meta])* $name:ident { $($variant:ident $code:literal $meaning:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Eq, PartialEq)]
        pub enum $name { $(#[doc = $meaning] $variant,)* }

        impl $name {
            /// Every one.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name in flags and tables.
            pub const fn code(self) -> &'static str {
                match self { $(Self::$variant => $code,)* }
            }
        }
    };
}

/// `Attack` is exhaustive and cannot grow, so a new attack goes below the line.
macro_rules! attacks {
    ($($variant:ident $code:literal $meaning:literal,)* --- $($more:tt)*) => {
        named! {
            /// The basic attacks. [`Tactic`] has them all.
            Attack { $($variant $code $meaning,)* }
        }

        named! {
            /// What the attackers do.
            #[non_exhaustive]
            Tactic { $($variant $code $meaning,)* $($more)* }
        }

        impl From<Attack> for Tactic {
            fn from(attack: Attack) -> Self {
                match attack { $(Attack::$variant => Self::$variant,)* }
            }
        }
    };
}

attacks! {
    None "none" "Nothing.",
    Random "random" "Every device claims a random place in some reports, with its true neighbour list.",
    Offset "offset" "Attackers shift their whole track.",
    Drift "drift" "Attackers start honest and slide away slowly.",
    Forged "forged" "Attackers shift their track, stay off the air, and list who really is there.",
    Sybil "sybil" "Invented devices move in cliques that witness one another and list real devices.",
    Sleeper "sleeper" "Attackers are honest at first, then act as such cliques.",
    Slander "slander" "Attackers tell the truth about themselves, but list far-away honest devices.",
    Replay "replay" "Attackers resend their old messages as new, and rebroadcast others' old beacons.",
    Mixed "mixed" "Each five attackers choose another basic attack, and all report too loud a reading.",
    ---
    Accomplice "accomplice" "Real devices list invented cliques, which stay with them or move off.",
    Mole "mole" "One trusted participant lists all the invented devices, which stay with it.",
    Walkaway "walkaway" "Attackers leave the air, gather in fives without a jump, and witness one another.",
    Parked "parked" "Attackers leave the air, claim their last place, and list who really is there.",
    Leaver "leaver" "Attackers leave the air, and repeat their last place and their last list.",
    Shun "shun" "Attackers tell the truth about themselves, but never list certain honest devices.",
    Stretch "stretch" "Attackers list one another from afar, so that long links look normal, then drift.",
    Muffle "muffle" "Some list nobody, so that silence looks normal, and the rest leave the air and drift.",
}
