package v1

// Labels on the objects that the operator makes. The value of the first three is the
// resource's name, shortened with a hash if it is not a valid label value.
const (
	SwarmLabel   = "shoal.video/swarm"
	ChannelLabel = "shoal.video/channel"
	RouterLabel  = "shoal.video/router"
	// ComponentLabel holds the role: origin, transmitter, tracker, peer, packager, ingest or router.
	ComponentLabel = "app.kubernetes.io/component"
)

// MediaFinalizer keeps a VideoChannel, or a Swarm whose deletion policy is Delete, until its media has been removed.
const MediaFinalizer = "shoal.video/media"
