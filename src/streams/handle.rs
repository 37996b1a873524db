//! What every stream type repeats: a [`RandomSource`](super::RandomSource) with a [`Law`](super::law::Law) on it.

/// The methods that a stream passes on to its field `source`.
macro_rules! source_methods {
    () => {
        /// Names the stream, which then does not depend on the order in which streams are made.
        /// See [`RandomSource::named`](crate::streams::RandomSource::named).
        #[must_use]
        pub fn named(self, name: impl Into<String>) -> Self {
            Self { source: self.source.named(name), ..self }
        }

        /// JavaSim's `StreamSelect`. See [`RandomSource::with_select`](crate::streams::RandomSource::with_select).
        #[must_use]
        pub fn with_select(self, select: i32) -> Self {
            Self { source: self.source.with_select(select), ..self }
        }

        /// JavaSim's `MGSeed` and `LCGSeed`.
        /// See [`RandomSource::with_seeds`](crate::streams::RandomSource::with_seeds).
        #[must_use]
        pub fn with_seeds(self, mg_seed: i64, lcg_seed: i64) -> Self {
            Self { source: self.source.with_seeds(mg_seed, lcg_seed), ..self }
        }

        /// The name given by [`named`](Self::named).
        pub fn name(&self) -> Option<String> {
            self.source.name()
        }

        /// JavaSim's chi-square measure of the generator.
        /// See [`RandomSource::error`](crate::streams::RandomSource::error).
        pub fn error(&self) -> f64 {
            self.source.error()
        }
    };
}

/// Defines a stream type and its constructors, each of which gives the law or refuses its parameters.
macro_rules! stream {
    (
        $(#[$type_doc:meta])*
        $name:ident($law:ty);
        $($(#[$doc:meta])* fn $new:ident($($parameter:ident: $type:ty),*) = |$check:ident| $make:expr;)+
    ) => {
        $(#[$type_doc])*
        #[derive(Clone, Debug)]
        pub struct $name {
            source: $crate::streams::RandomSource,
            law: $law,
        }

        impl $name {
            $(
                $(#[$doc])*
                ///
                /// It is also an error if the thread has no simulation.
                #[track_caller]
                pub fn $new($($parameter: $type),*) -> $crate::SimResult<Self> {
                    let $check = $crate::streams::check::Check(stringify!($name));
                    // The law comes first, so that a refused stream uses up no number.
                    let law = $make;
                    Ok(Self { law, source: $crate::streams::RandomSource::new()? })
                }
            )+

            $crate::streams::handle::source_methods!();
        }

        impl $crate::streams::RandomStream for $name {
            #[inline]
            fn get_number(&self) -> f64 {
                $crate::streams::law::Law::sample(&self.law, &self.source)
            }
        }
    };
}

pub(super) use {source_methods, stream};
