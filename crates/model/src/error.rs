use std::sync::Arc;

type Cause = Arc<dyn std::error::Error + Send + Sync>;

/// Why a family gives no model for some values of its parameters.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The values, or the model itself, are wrong.
    #[error("{0}")]
    Invalid(Cause),
    /// Each value is fine, but they do not go together. A search skips such a combination.
    #[error("{0}")]
    Excluded(Cause),
    /// The model is beyond a fixed limit on its size.
    #[error("{0}")]
    TooLarge(Cause),
    /// Building it would take too much memory.
    #[error("building the model needs {needed} bytes, and the limit is {limit}")]
    OutOfMemory {
        /// The bytes that it needs at least.
        needed: u64,
        /// The bytes that it may use.
        limit: u64,
    },
    /// Building it would take too much memory, which showed on the way.
    #[error("building the model needs {needed} bytes, and the limit is {limit}; {reached}")]
    #[non_exhaustive]
    Outgrown {
        /// The bytes that it needs at least.
        needed: u64,
        /// The bytes that it may use.
        limit: u64,
        /// How far the work had come.
        reached: String,
    },
    /// The transitions do not make a generator.
    #[error(transparent)]
    Generator(#[from] twinstock_generator::Error),
    /// The caller stopped the work.
    #[error("the work was cancelled")]
    Cancelled,
}

impl ModelError {
    /// An [`Invalid`](Self::Invalid) from a message or another error.
    pub fn invalid(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Invalid(cause.into().into())
    }

    /// An [`Excluded`](Self::Excluded) from a message or another error.
    pub fn excluded(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Excluded(cause.into().into())
    }

    /// Says how far the work had come, if it is an [`OutOfMemory`](Self::OutOfMemory).
    #[must_use]
    pub fn after(self, reached: String) -> Self {
        match self {
            Self::OutOfMemory { needed, limit } => Self::Outgrown {
                needed,
                limit,
                reached,
            },
            other => other,
        }
    }

    /// The family's own error, if it is of this type.
    pub fn cause<E: std::error::Error + 'static>(&self) -> Option<&E> {
        match self {
            Self::Invalid(cause) | Self::Excluded(cause) | Self::TooLarge(cause) => {
                cause.downcast_ref()
            }
            _ => None,
        }
    }
}
