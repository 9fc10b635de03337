---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: videochannels.shoal.video
spec:
  group: shoal.video
  names:
    categories:
    - shoal
    kind: VideoChannel
    listKind: VideoChannelList
    plural: videochannels
    singular: videochannel
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .spec.swarmRef.name
      name: Swarm
      priority: 1
      type: string
    - jsonPath: .status.number
      name: Number
      priority: 1
      type: integer
    - jsonPath: .spec.delivery.mode
      name: Mode
      priority: 1
      type: string
    - jsonPath: .status.duration
      name: Duration
      type: string
    - jsonPath: .status.layers
      name: Layers
      type: integer
    - jsonPath: .status.viewers
      name: Viewers
      type: integer
    - jsonPath: .status.offloadPercent
      name: Offload%
      type: integer
    - jsonPath: .status.url
      name: URL
      priority: 1
      type: string
    - jsonPath: .status.ingestURL
      name: Ingest
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Status
      type: string
    name: v1
    schema:
      openAPIV3Schema:
        description: VideoChannel is one title or one live channel. It is encoded
          into its Swarm's store, and served from there.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: VideoChannelSpec describes a title or a live channel. A change
              of ladder, or of a title's source, makes a new revision.
            properties:
              adaptation:
                default: {}
                description: Adaptation says how peers choose among the layers. A
                  change encodes nothing.
                properties:
                  decision:
                    default: QoE
                    description: |-
                      Decision picks one of the layers that a peer can sustain. Simple moves one step at a time,
                      Priority puts frame rate before resolution, Bandwidth takes the highest rate, and QoE
                      the best quality rating.
                    enum:
                    - Simple
                    - Priority
                    - Bandwidth
                    - QoE
                    type: string
                  switching:
                    default: QoE
                    description: |-
                      Switching picks the way to that layer. Simple jumps, Priority steps through frame rate
                      before resolution, and Bandwidth and QoE take the steps that change rate or rating least.
                    enum:
                    - Simple
                    - Priority
                    - Bandwidth
                    - QoE
                    type: string
                type: object
              delivery:
                default: {}
                description: Delivery says how a title reaches its viewers. A change
                  encodes nothing, and applies to new viewers.
                properties:
                  broadcast:
                    description: Broadcast tunes that mode.
                    properties:
                      chunk:
                        default: 4s
                        description: |-
                          Chunk is the length of video that a loop airs at a time. It is rounded to whole pieces.
                          A shorter one starts sooner, and takes more loops.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 1s to 1m, such as 4s
                          rule: self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$')
                            && duration(self) >= duration('1s') && duration(self)
                            <= duration('1m')
                      maxHeight:
                        default: 720
                        description: MaxHeight bounds the one layer that is looped.
                          A viewer needs a downlink of three times its rate.
                        format: int32
                        maximum: 4320
                        minimum: 16
                        type: integer
                      multicast:
                        description: |-
                          Multicast is the first of 512 IPv4 groups, and their port, as in 239.77.0.0:7400. Transmitters then send
                          every loop at all times, watched or not. By default only MediaRouters carry the loops.
                        maxLength: 21
                        type: string
                        x-kubernetes-validations:
                        - message: must be an IPv4 multicast group from 224.0.2.0
                            to 239.255.253.255 and a port, such as 239.77.0.0:7400
                          rule: self.matches('^[0-9.]+:[1-9][0-9]{0,4}$') && int(self.split(':')[1])
                            <= 65535 && isIP(self.split(':')[0]) && cidr('224.0.0.0/4').containsIP(self.split(':')[0])
                            && !cidr('224.0.0.0/23').containsIP(self.split(':')[0])
                            && !cidr('239.255.254.0/23').containsIP(self.split(':')[0])
                    type: object
                  mode:
                    default: Mesh
                    description: |-
                      Mode is Mesh, in which viewers trade whatever they hold; Scheduled, in which they reserve each
                      other's uplinks ahead; or Broadcast, in which transmitters loop the title. A viewer that cannot
                      use the mode plays as Mesh.
                    enum:
                    - Mesh
                    - Scheduled
                    - Broadcast
                    type: string
                  scheduled:
                    description: Scheduled tunes that mode.
                    properties:
                      hold:
                        default: 2m
                        description: Hold is how long a viewer keeps what it has played,
                          for those who come after it.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 10s to 1h, such as 2m
                          rule: self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$')
                            && duration(self) >= duration('10s') && duration(self)
                            <= duration('1h')
                      maxWait:
                        default: 4s
                        description: MaxWait is the longest that a viewer puts off
                          its start, to be safe from sources that leave.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 2s to 30s, such as 4s
                          rule: self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$')
                            && duration(self) >= duration('2s') && duration(self)
                            <= duration('30s')
                      segment:
                        default: 8s
                        description: Segment is the length of video that one source
                          sends. It is rounded to whole pieces.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 2s to 10m, such as 8s
                          rule: self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$')
                            && duration(self) >= duration('2s') && duration(self)
                            <= duration('10m')
                    type: object
                type: object
                x-kubernetes-validations:
                - message: the settings under scheduled need mode Scheduled
                  rule: '!has(self.scheduled) || self.mode == ''Scheduled'''
                - message: the settings under broadcast need mode Broadcast
                  rule: '!has(self.broadcast) || self.mode == ''Broadcast'''
              ladder:
                default: {}
                description: Ladder says which layers are made.
                properties:
                  codec:
                    default: H264
                    description: |-
                      Codec is H264, which plays everywhere, or VP9SVC, with which viewers of all
                      resolutions share one swarm.
                    enum:
                    - H264
                    - VP9SVC
                    type: string
                  maxHeight:
                    default: 1080
                    description: |-
                      MaxHeight bounds the resolutions that are chosen from the source when no renditions
                      are given. A source is never upscaled.
                    format: int32
                    maximum: 4320
                    minimum: 16
                    type: integer
                  renditions:
                    description: Renditions lists the resolutions to make, in place
                      of those chosen from the source.
                    items:
                      description: Rendition is one resolution.
                      properties:
                        bitrate:
                          anyOf:
                          - type: integer
                          - type: string
                          description: Bitrate of the video in bit/s. By default it
                            follows from the resolution.
                          maxLength: 24
                          pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                          x-kubernetes-int-or-string: true
                          x-kubernetes-validations:
                          - message: must be a rate in bit/s from 10k to 100M (M is
                              mega, m is milli)
                            rule: '!string(self).matches(''[eE][-+]?[0-9]{3}'') &&
                              isQuantity(string(self)) && quantity(string(self)).compareTo(quantity(''10k''))
                              >= 0 && quantity(string(self)).compareTo(quantity(''100M''))
                              <= 0'
                        height:
                          description: Height in pixels of the picture's shorter side.
                            The other follows from the shape of the source.
                          format: int32
                          maximum: 4320
                          minimum: 16
                          type: integer
                      required:
                      - height
                      type: object
                    maxItems: 8
                    type: array
                    x-kubernetes-list-map-keys:
                    - height
                    x-kubernetes-list-type: map
                type: object
                x-kubernetes-validations:
                - message: VP9SVC has at most 3 renditions
                  rule: self.codec != 'VP9SVC' || !has(self.renditions) || size(self.renditions)
                    <= 3
              number:
                description: |-
                  Number is the channel's place in its Swarm's line-up, through which viewers step up and down.
                  Of two channels with one number, the older has it. By default the channel is not in the line-up.
                format: int32
                maximum: 9999
                minimum: 1
                type: integer
              sharing:
                default: {}
                description: Sharing says when viewers trade video with each other.
                  A change reaches those who are watching.
                properties:
                  enabled:
                    default: true
                    description: Enabled lets viewers share.
                    type: boolean
                  minViewers:
                    description: |-
                      MinViewers is the audience at which sharing starts. It stops when the audience has been
                      below three quarters of this for 30 seconds. By default any audience shares.
                    format: int32
                    minimum: 0
                    type: integer
                type: object
              source:
                description: Source is the video to package, or the stream to carry.
                properties:
                  headersSecretRef:
                    description: HeadersSecretRef names a Secret. Each of its keys
                      is sent as an HTTP header to url.
                    properties:
                      name:
                        description: Name of the Secret.
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        type: string
                    required:
                    - name
                    type: object
                  live:
                    description: Live, even if empty, makes a live channel.
                    properties:
                      delay:
                        default: 8s
                        description: |-
                          Delay is the time from the ingest's receipt of a frame to the viewers' screens.
                          A longer one gives peers more time to share. A change restarts nothing.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 4s to 1m, such as 8s
                          rule: self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$')
                            && duration(self) >= duration('4s') && duration(self)
                            <= duration('1m')
                      headersSecretRef:
                        description: HeadersSecretRef names a Secret. Each of its
                          keys is sent as an HTTP header to url.
                        properties:
                          name:
                            description: Name of the Secret.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - name
                        type: object
                      keepRecordings:
                        description: |-
                          KeepRecordings is how many of the newest streams are kept as on-demand titles when they end.
                          With 0, which is the default, none is added or removed. All go with the channel.
                        format: int32
                        maximum: 100
                        minimum: 0
                        type: integer
                      multipleDescriptions:
                        description: |-
                          MultipleDescriptions also codes the stream so that any m descriptions give its first m
                          levels of quality. Peers then bear losses better, at a cost in bytes. A change begins a new stream.
                        type: boolean
                      reconnectWindow:
                        default: 1m
                        description: |-
                          ReconnectWindow is how long a stream waits for a publisher that has gone, while players
                          show its last picture. Then the stream ends, and the next publisher begins another.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 0s to 24h, such as 90s
                            or 5m
                          rule: self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$')
                            && duration(self) <= duration('24h')
                      rewind:
                        default: 2m
                        description: Rewind is how far back from the live picture
                          a viewer can go. It is never less than the delay and a few
                          seconds.
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 0s to 24h, such as 90s
                            or 5m
                          rule: self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$')
                            && duration(self) <= duration('24h')
                      service:
                        description: Service shapes the Service that publishers reach.
                          By default it is a ClusterIP.
                        properties:
                          annotations:
                            additionalProperties:
                              type: string
                            description: Annotations are put on the Service, for instance
                              to configure a load balancer.
                            type: object
                          loadBalancerSourceRanges:
                            description: |-
                              LoadBalancerSourceRanges are the CIDR prefixes from which the load balancer admits publishers.
                              By default it admits all.
                            items:
                              maxLength: 49
                              type: string
                              x-kubernetes-validations:
                              - message: must be a CIDR prefix, such as 192.0.2.0/24
                                  or 2001:db8::/64
                                rule: isCIDR(self)
                            maxItems: 256
                            type: array
                            x-kubernetes-list-type: set
                          publicHost:
                            description: |-
                              PublicHost is the DNS name or IP address in the URLs for publishers. With type NodePort
                              they then have the node ports. By default it is the load balancer's, or the Service's own name.
                            maxLength: 253
                            type: string
                            x-kubernetes-validations:
                            - message: must be a DNS name in lower case or an IP address,
                                with no scheme or port
                              rule: isIP(self) || self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                          rtmpNodePort:
                            description: RTMPNodePort fixes RTMP's port on the nodes.
                              By default Kubernetes picks one.
                            format: int32
                            maximum: 65535
                            minimum: 1
                            type: integer
                          srtNodePort:
                            description: SRTNodePort fixes SRT's port on the nodes.
                              By default Kubernetes picks one.
                            format: int32
                            maximum: 65535
                            minimum: 1
                            type: integer
                          type:
                            default: ClusterIP
                            description: Type of the Service.
                            enum:
                            - ClusterIP
                            - NodePort
                            - LoadBalancer
                            type: string
                        type: object
                        x-kubernetes-validations:
                        - message: rtmpNodePort and srtNodePort need type NodePort
                            or LoadBalancer
                          rule: '!(has(self.rtmpNodePort) || has(self.srtNodePort))
                            || self.type != ''ClusterIP'''
                        - message: loadBalancerSourceRanges needs type LoadBalancer
                          rule: '!has(self.loadBalancerSourceRanges) || self.type
                            == ''LoadBalancer'''
                      streamKeySecretRef:
                        description: |-
                          StreamKeySecretRef names a Secret whose key "key" a publisher must present: 8 to 200 letters,
                          digits and - _ . ~ + / =. By default the operator makes one, and names it in the status. A new key needs no restart.
                        properties:
                          name:
                            description: Name of the Secret.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - name
                        type: object
                      url:
                        description: |-
                          URL of a stream to pull, in place of waiting for a publisher. Credentials in it are kept
                          out of status, events, logs and pod specs.
                        maxLength: 8192
                        type: string
                        x-kubernetes-validations:
                        - message: must be an http://, https://, rtmp://, rtmps://
                            or srt:// URL
                          rule: self.matches('^(https?|rtmps?|srt)://[^/?# ]+([/?#].*)?$')
                    type: object
                    x-kubernetes-map-type: atomic
                    x-kubernetes-validations:
                    - message: 'set url or streamKeySecretRef, not both: a stream
                        that is pulled has no publisher'
                      rule: '!has(self.url) || !has(self.streamKeySecretRef)'
                    - message: 'set url or service, not both: a stream that is pulled
                        has no publisher'
                      rule: '!has(self.url) || !has(self.service)'
                    - message: headersSecretRef needs an http:// or https:// url
                      rule: '!has(self.headersSecretRef) || has(self.url) && self.url.startsWith(''http'')'
                  s3:
                    description: S3 is an object in a bucket. Without secretRef it
                      is read anonymously.
                    properties:
                      addressing:
                        default: Auto
                        description: |-
                          Addressing puts the bucket's name in the path (Path) or in the host name (Virtual).
                          Auto chooses by the endpoint.
                        enum:
                        - Auto
                        - Path
                        - Virtual
                        type: string
                      bucket:
                        description: Bucket is the name of a bucket that exists.
                        pattern: ^[A-Za-z0-9][-A-Za-z0-9_.]{1,61}[A-Za-z0-9]$
                        type: string
                      endpoint:
                        description: Endpoint is the URL of the S3 service, with no
                          path. The default is Amazon S3.
                        maxLength: 512
                        type: string
                        x-kubernetes-validations:
                        - message: must be http:// or https:// and a host, with no
                            path or credentials
                          rule: self.matches('^https?://[^/?#@ ]+/?$') && isURL(self)
                      key:
                        description: Key of the object.
                        maxLength: 1024
                        minLength: 1
                        type: string
                      region:
                        description: Region of the bucket. By default the service
                          is asked.
                        pattern: ^[-A-Za-z0-9_]{1,64}$
                        type: string
                      secretRef:
                        description: |-
                          SecretRef names a Secret with the keys AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and,
                          optionally, AWS_SESSION_TOKEN.
                        properties:
                          name:
                            description: Name of the Secret.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - name
                        type: object
                    required:
                    - bucket
                    - key
                    type: object
                  url:
                    description: |-
                      URL of a video file or an HLS playlist. Credentials in it are kept out of status,
                      events, logs and pod specs.
                    maxLength: 8192
                    type: string
                    x-kubernetes-validations:
                    - message: must be an http:// or https:// URL
                      rule: self.matches('^https?://[^/?# ]+([/?#].*)?$')
                  volume:
                    description: Volume is a file on a PersistentVolumeClaim.
                    properties:
                      claimName:
                        description: ClaimName names a PersistentVolumeClaim in the
                          same namespace.
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        type: string
                      path:
                        description: Path of the file, from the root of the volume.
                          User 65532 must be able to read it.
                        maxLength: 4096
                        minLength: 1
                        type: string
                        x-kubernetes-validations:
                        - message: 'must stay inside the volume: ''..'' is not allowed'
                          rule: '!self.matches(''(^|/)[.][.](/|$)'')'
                    required:
                    - claimName
                    - path
                    type: object
                type: object
                x-kubernetes-validations:
                - message: 'source cannot change between live and on-demand: create
                    another VideoChannel, or delete this one with its video'
                  rule: has(self.live) == has(oldSelf.live)
                - message: set exactly one of url, s3 and volume, or only live
                  rule: '[has(self.url), has(self.s3), has(self.volume), has(self.live)].exists_one(given,
                    given)'
                - message: headersSecretRef needs url; a live stream that is pulled
                    has both under live
                  rule: '!has(self.headersSecretRef) || has(self.url)'
              swarmRef:
                default:
                  name: default
                description: SwarmRef names the Swarm that stores and serves the channel.
                properties:
                  name:
                    default: default
                    description: Name of the Swarm.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                type: object
                x-kubernetes-validations:
                - message: 'swarmRef cannot be changed: delete the VideoChannel and
                    create it again'
                  rule: self.name == oldSelf.name
              title:
                description: |-
                  Title is what people see in the player and on the dashboard. It is text, never markup.
                  The default is the channel's name.
                maxLength: 200
                type: string
            required:
            - source
            type: object
            x-kubernetes-validations:
            - message: 'a live channel''s delivery.mode must be Mesh: Scheduled and
                Broadcast are for on-demand titles'
              rule: '!has(self.source.live) || self.delivery.mode == ''Mesh'''
          status:
            default:
              observedGeneration: -1
            description: |-
              VideoChannelStatus is what the operator has observed of a VideoChannel. While a new
              revision is being packaged, it describes the old one, which is still served.
            properties:
              bitrate:
                anyOf:
                - type: integer
                - type: string
                description: Bitrate is the mean rate of the highest layer with its
                  sound, in bit/s. A stream's is nominal.
                pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                x-kubernetes-int-or-string: true
              conditions:
                description: Conditions has Ready and, only while they are true, Reconciling
                  or Stalled.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              duration:
                description: Duration of the video. A live channel has none.
                type: string
              hlsURL:
                description: HLSURL is the playlist for ordinary HLS players.
                type: string
              ingestURL:
                description: IngestURL is the RTMP server for an encoder. Followed
                  by a slash and the stream key, it is the whole address.
                type: string
              layers:
                description: Layers is the number of video layers that a peer can
                  choose from.
                format: int32
                type: integer
              loops:
                description: Loops says how a Broadcast title is looped.
                properties:
                  bitrate:
                    anyOf:
                    - type: integer
                    - type: string
                    description: Bitrate is the mean rate of one loop, which is that
                      layer's with its sound, in bit/s.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                  chunk:
                    description: Chunk is the length of video that each airs at a
                      time.
                    type: string
                  count:
                    description: Count is the number of loops.
                    format: int32
                    type: integer
                  height:
                    description: Height is that of the looped layer. A title with
                      no video has none.
                    format: int32
                    type: integer
                required:
                - bitrate
                - chunk
                - count
                type: object
              number:
                description: Number is the channel's place in the line-up. It is absent
                  while an older channel has the spec's.
                format: int32
                type: integer
              observedGeneration:
                description: ObservedGeneration is the generation of the spec that
                  the status describes.
                format: int64
                type: integer
              offloadPercent:
                description: OffloadPercent is the share of viewers' bytes that came
                  from peers.
                format: int32
                type: integer
              packagingPercent:
                description: PackagingPercent is how far the packaging Job has come.
                  It is absent when none runs.
                format: int32
                type: integer
              recordings:
                description: Recordings are the streams that have ended and are kept,
                  the newest first.
                items:
                  description: Recording is a stream that is kept as an on-demand
                    title.
                  properties:
                    duration:
                      description: Duration of the video.
                      type: string
                    hlsURL:
                      description: HLSURL is the playlist for ordinary HLS players.
                      type: string
                    name:
                      description: 'Name is the title''s under the Swarm''s base URL:
                        the channel''s, and the time at which the stream began.'
                      type: string
                    url:
                      description: URL is the player page, and the address that peers
                        are given.
                      type: string
                  required:
                  - duration
                  - name
                  type: object
                type: array
                x-kubernetes-list-type: atomic
              revision:
                description: Revision identifies the packaged video, or the stream,
                  that is served.
                type: string
              srtURL:
                description: SRTURL is the same for SRT. It too is followed by a slash
                  and the stream key.
                type: string
              streamKeySecretRef:
                description: StreamKeySecretRef names the Secret whose key "key" is
                  the stream key.
                properties:
                  name:
                    description: Name of the Secret.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                required:
                - name
                type: object
              url:
                description: URL is the player page, and the address that peers are
                  given.
                type: string
              viewers:
                description: Viewers is the number of peers that are watching.
                format: int32
                type: integer
            type: object
        required:
        - spec
        type: object
        x-kubernetes-validations:
        - message: keepRecordings needs a name of at most 237 characters, since a
            recording's name adds the time to it
          rule: size(self.metadata.name) <= 237 || !has(self.spec.source.live) ||
            !has(self.spec.source.live.keepRecordings) || self.spec.source.live.keepRecordings
            == 0
    served: true
    storage: true
    subresources:
      status: {}
