package wire

// SitePath serves Site under a base URL. A viewer asks for it beside the manifest, so that
// even its first block goes through its router.
const SitePath = "/tracker/v1/site"

// RouterHeader names a router that joins its own site as a peer. It counts only beside the router token.
const RouterHeader = "Shoal-Router"

// Site says where the asker is.
type Site struct {
	// Router is as in Reply.
	Router string `json:"router,omitempty"`
}
