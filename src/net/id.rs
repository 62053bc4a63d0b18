//! The ids of a system's parts. Each is a type of its own, so that none can be taken for another.

index_vec::define_index_type! {
    /// An agent's place in its system.
    pub struct AgentId = u32;
    DISPLAY_FORMAT = "{}";
}

index_vec::define_index_type! {
    /// A node's place in its net.
    pub struct NodeId = u32;
    DISPLAY_FORMAT = "{}";
}

index_vec::define_index_type! {
    /// A wire's place in its net.
    pub struct WireId = u32;
    DISPLAY_FORMAT = "{}";
}

index_vec::define_index_type! {
    /// A variable's place in its rule.
    pub struct VariableId = u32;
    DISPLAY_FORMAT = "{}";
}
