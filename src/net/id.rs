//! The typed indices of a system's agents, nodes, wires and variables.

index_vec::define_index_type! {
    /// An index into [`System::agents`](super::System::agents).
    pub struct AgentId = u32;
    DISPLAY_FORMAT = "{}";
}

index_vec::define_index_type! {
    /// An index into [`Net::nodes`](super::Net::nodes).
    pub struct NodeId = u32;
    DISPLAY_FORMAT = "{}";
}

index_vec::define_index_type! {
    /// The number of a wire in its net, which is below [`Net::wires`](super::Net::wires).
    pub struct WireId = u32;
    DISPLAY_FORMAT = "{}";
}

index_vec::define_index_type! {
    /// An index into [`Rule::variables`](super::system::Rule::variables).
    pub struct VariableId = u32;
    DISPLAY_FORMAT = "{}";
}
