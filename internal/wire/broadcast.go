package wire

// BroadcastMode is the Announce.Mode of periodic broadcast.
const BroadcastMode = "Broadcast"
