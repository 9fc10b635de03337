---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: mediarouters.shoal.video
spec:
  group: shoal.video
  names:
    categories:
    - shoal
    kind: MediaRouter
    listKind: MediaRouterList
    plural: mediarouters
    singular: mediarouter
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
    - jsonPath: .spec.uplink
      name: Uplink
      type: string
    - jsonPath: .status.congested
      name: Congested
      type: boolean
    - jsonPath: .status.hitPercent
      name: Hit%
      type: integer
    - jsonPath: .status.mesh.plannedParts
      name: Planned
      priority: 1
      type: integer
    - jsonPath: .status.mesh.heldParts
      name: Held
      priority: 1
      type: integer
    - jsonPath: .status.url
      name: URL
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
        description: |-
          MediaRouter is one site's gateway. It caches blocks, merges requests and shares a
          narrow uplink by block priority.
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
            default: {}
            description: MediaRouterSpec describes a gateway. Every field has a default.
            properties:
              cache:
                default: {}
                description: Cache configures the router's store of blocks.
                properties:
                  claimName:
                    description: |-
                      ClaimName names a PersistentVolumeClaim on which the cache outlasts the pod.
                      Without it, the cache is on the node's disk and is lost when the pod is replaced.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                  size:
                    anyOf:
                    - type: integer
                    - type: string
                    default: 10Gi
                    description: Size is the disk space in which the router keeps
                      blocks.
                    maxLength: 24
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a size in bytes from 1Mi to 1Pi, such as 10Gi
                      rule: '!string(self).matches(''[eE][-+]?[0-9]{3}'') && isQuantity(string(self))
                        && quantity(string(self)).compareTo(quantity(''1Mi'')) >=
                        0 && quantity(string(self)).compareTo(quantity(''1Pi'')) <=
                        0'
                type: object
              expose:
                default: {}
                description: Expose says how viewers reach the router.
                properties:
                  httpRoute:
                    description: HTTPRoute makes a route from a Gateway to the Service.
                      The cluster must have the Gateway API.
                    properties:
                      annotations:
                        additionalProperties:
                          type: string
                        description: Annotations are put on the HTTPRoute.
                        type: object
                      gatewayRef:
                        description: GatewayRef names the Gateway.
                        properties:
                          name:
                            description: Name of the Gateway.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                          namespace:
                            description: Namespace of the Gateway. The default is
                              the resource's own.
                            maxLength: 63
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                            type: string
                          sectionName:
                            description: SectionName names one listener. By default
                              the route is on all that admit it.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - name
                        type: object
                      host:
                        description: Host is the name that viewers use. The default
                          is the listener's, or else the Gateway's address.
                        maxLength: 253
                        type: string
                        x-kubernetes-validations:
                        - message: must be a DNS name in lower case, with no scheme,
                            port or wildcard, and not an IP address
                          rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                            && !isIP(self)
                    required:
                    - gatewayRef
                    type: object
                  ingress:
                    description: Ingress, even if empty, makes an Ingress that leads
                      to the Service.
                    properties:
                      annotations:
                        additionalProperties:
                          type: string
                        description: Annotations are put on the Ingress, over those
                          by which common controllers pass WebSockets.
                        type: object
                      className:
                        description: ClassName names the IngressClass. The default
                          is the cluster's.
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        type: string
                      host:
                        description: Host is the name that viewers use. Without it,
                          the Ingress takes every request to its address.
                        maxLength: 253
                        type: string
                        x-kubernetes-validations:
                        - message: must be a DNS name in lower case, with no scheme,
                            port or wildcard, and not an IP address
                          rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                            && !isIP(self)
                      tls:
                        description: TLS, even if empty, serves the host over HTTPS.
                        properties:
                          secretRef:
                            description: SecretRef names a Secret of type kubernetes.io/tls.
                              Without it, the controller picks the certificate.
                            properties:
                              name:
                                description: Name of the Secret.
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                type: string
                            required:
                            - name
                            type: object
                        type: object
                    type: object
                    x-kubernetes-map-type: atomic
                    x-kubernetes-validations:
                    - message: tls needs host
                      rule: '!has(self.tls) || has(self.host)'
                  publicURL:
                    description: |-
                      PublicURL is the base URL that viewers use, if a proxy, a CDN or a node port stands
                      in front. By default it is the address of the HTTPRoute, the Ingress or the Service.
                    maxLength: 512
                    type: string
                    x-kubernetes-validations:
                    - message: must be an http:// or https:// URL with no credentials,
                        query or fragment
                      rule: self.matches('^https?://[^/?#@ ]+(/[^?# ]*)?$') && isURL(self)
                  service:
                    default: {}
                    description: Service shapes the Service, which listens on port
                      80.
                    properties:
                      annotations:
                        additionalProperties:
                          type: string
                        description: Annotations are put on the Service, for instance
                          to configure a load balancer.
                        type: object
                      externalTrafficPolicy:
                        description: |-
                          ExternalTrafficPolicy Local keeps viewers' own addresses, which the subnets of
                          MediaRouters are matched against. The default is Cluster.
                        enum:
                        - Cluster
                        - Local
                        type: string
                      ipFamilies:
                        description: IPFamilies are IPv4 and IPv6, in order. The default
                          is the cluster's. To change the first, delete the Service.
                        items:
                          description: |-
                            IPFamily represents the IP Family (IPv4 or IPv6). This type is used
                            to express the family of an IP expressed by a type (e.g. service.spec.ipFamilies).
                          enum:
                          - IPv4
                          - IPv6
                          type: string
                        maxItems: 2
                        type: array
                        x-kubernetes-list-type: set
                      ipFamilyPolicy:
                        description: IPFamilyPolicy asks for an address of one family,
                          which is the default, or of both.
                        enum:
                        - SingleStack
                        - PreferDualStack
                        - RequireDualStack
                        type: string
                      nodePort:
                        description: NodePort fixes the port on the nodes. By default
                          Kubernetes picks one.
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
                    - message: nodePort needs type NodePort or LoadBalancer
                      rule: '!has(self.nodePort) || self.type != ''ClusterIP'''
                    - message: externalTrafficPolicy needs type NodePort or LoadBalancer
                      rule: '!has(self.externalTrafficPolicy) || self.type != ''ClusterIP'''
                    - message: two ipFamilies need ipFamilyPolicy PreferDualStack
                        or RequireDualStack
                      rule: '!has(self.ipFamilies) || size(self.ipFamilies) < 2 ||
                        has(self.ipFamilyPolicy) && self.ipFamilyPolicy != ''SingleStack'''
                type: object
              external:
                description: |-
                  External is true for a router that runs outside the cluster, as shoal router --managed.
                  The operator then makes no pod or Service, and the fields that shape those have no effect.
                type: boolean
              image:
                description: Image replaces the one that the manager was given. It
                  then stays as it is when the manager is upgraded.
                maxLength: 512
                pattern: ^[A-Za-z0-9\[][^\s]*$
                type: string
              imagePullSecrets:
                description: ImagePullSecrets are given to the pod. The default is
                  the Swarm's.
                items:
                  description: SecretReference names a Secret in the same namespace.
                  properties:
                    name:
                      description: Name of the Secret.
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      type: string
                  required:
                  - name
                  type: object
                maxItems: 16
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              mesh:
                default: {}
                description: Mesh tunes the router's work with its neighbours and
                  with its site's viewers.
                properties:
                  bandwidth:
                    anyOf:
                    - type: integer
                    - type: string
                    default: 100M
                    description: Bandwidth caps, in bit/s, what the router sends to
                      all its neighbours together.
                    maxLength: 24
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a rate in bit/s from 1M to 10T (M is mega,
                        m is milli)
                      rule: '!string(self).matches(''[eE][-+]?[0-9]{3}'') && isQuantity(string(self))
                        && quantity(string(self)).compareTo(quantity(''1M'')) >= 0
                        && quantity(string(self)).compareTo(quantity(''10T'')) <=
                        0'
                  broadcastParts:
                    default: 1
                    description: |-
                      BroadcastParts is how many of each title's first parts the router keeps and gets by broadcast,
                      from neighbour to neighbour. At 0 it takes no part in that, and fetches the first part itself.
                    format: int32
                    maximum: 15
                    minimum: 0
                    type: integer
                  channelSelector:
                    description: |-
                      ChannelSelector picks the VideoChannels whose replicas the router wants near it, and helps to keep.
                      The default is all of the Swarm's.
                    properties:
                      matchExpressions:
                        description: matchExpressions is a list of label selector
                          requirements. The requirements are ANDed.
                        items:
                          description: |-
                            A label selector requirement is a selector that contains values, a key, and an operator that
                            relates the key and values.
                          properties:
                            key:
                              description: key is the label key that the selector
                                applies to.
                              type: string
                            operator:
                              description: |-
                                operator represents a key's relationship to a set of values.
                                Valid operators are In, NotIn, Exists and DoesNotExist.
                              type: string
                            values:
                              description: |-
                                values is an array of string values. If the operator is In or NotIn,
                                the values array must be non-empty. If the operator is Exists or DoesNotExist,
                                the values array must be empty. This array is replaced during a strategic
                                merge patch.
                              items:
                                type: string
                              type: array
                              x-kubernetes-list-type: atomic
                          required:
                          - key
                          - operator
                          type: object
                        type: array
                        x-kubernetes-list-type: atomic
                      matchLabels:
                        additionalProperties:
                          type: string
                        description: |-
                          matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels
                          map is equivalent to an element of matchExpressions, whose key field is "key", the
                          operator is "In", and the values array contains only "value". The requirements are ANDed.
                        type: object
                    type: object
                    x-kubernetes-map-type: atomic
                  clientCaching:
                    default: true
                    description: |-
                      ClientCaching asks the site's viewers for a block that the cache lacks, before anyone else.
                      It needs no neighbour.
                    type: boolean
                  maxHops:
                    default: 4
                    description: MaxHops is how far the router looks for a block,
                      and so the farthest from it that a part is placed.
                    format: int32
                    maximum: 14
                    minimum: 1
                    type: integer
                  replicaPercent:
                    default: 50
                    description: ReplicaPercent is how much of the cache may be planned
                      for replicas.
                    format: int32
                    maximum: 80
                    minimum: 0
                    type: integer
                  timeShifting:
                    default: true
                    description: TimeShifting lets a request join a transfer of its
                      block that is on its way to or through the router.
                    type: boolean
                type: object
              neighbors:
                description: |-
                  Neighbors names the MediaRouters that this one has a link to. A link runs both ways, so one
                  end may leave it out. Linked routers keep replicas for each other, and ask each other first.
                items:
                  description: ObjectName is the name of an object in the same namespace.
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                  type: string
                maxItems: 32
                type: array
                x-kubernetes-list-type: set
              placement:
                description: Placement says on which nodes the pods run.
                properties:
                  nodeAffinity:
                    description: NodeAffinity requires or prefers nodes by expressions.
                    properties:
                      preferredDuringSchedulingIgnoredDuringExecution:
                        description: |-
                          The scheduler will prefer to schedule pods to nodes that satisfy
                          the affinity expressions specified by this field, but it may choose
                          a node that violates one or more of the expressions. The node that is
                          most preferred is the one with the greatest sum of weights, i.e.
                          for each node that meets all of the scheduling requirements (resource
                          request, requiredDuringScheduling affinity expressions, etc.),
                          compute a sum by iterating through the elements of this field and adding
                          "weight" to the sum if the node matches the corresponding matchExpressions; the
                          node(s) with the highest sum are the most preferred.
                        items:
                          description: |-
                            An empty preferred scheduling term matches all objects with implicit weight 0
                            (i.e. it's a no-op). A null preferred scheduling term matches no objects (i.e. is also a no-op).
                          properties:
                            preference:
                              description: A node selector term, associated with the
                                corresponding weight.
                              properties:
                                matchExpressions:
                                  description: A list of node selector requirements
                                    by node's labels.
                                  items:
                                    description: |-
                                      A node selector requirement is a selector that contains values, a key, and an operator
                                      that relates the key and values.
                                    properties:
                                      key:
                                        description: The label key that the selector
                                          applies to.
                                        type: string
                                      operator:
                                        description: |-
                                          Represents a key's relationship to a set of values.
                                          Valid operators are In, NotIn, Exists, DoesNotExist. Gt, and Lt.
                                        type: string
                                      values:
                                        description: |-
                                          An array of string values. If the operator is In or NotIn,
                                          the values array must be non-empty. If the operator is Exists or DoesNotExist,
                                          the values array must be empty. If the operator is Gt or Lt, the values
                                          array must have a single element, which will be interpreted as an integer.
                                          This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                        x-kubernetes-list-type: atomic
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                  x-kubernetes-list-type: atomic
                                matchFields:
                                  description: A list of node selector requirements
                                    by node's fields.
                                  items:
                                    description: |-
                                      A node selector requirement is a selector that contains values, a key, and an operator
                                      that relates the key and values.
                                    properties:
                                      key:
                                        description: The label key that the selector
                                          applies to.
                                        type: string
                                      operator:
                                        description: |-
                                          Represents a key's relationship to a set of values.
                                          Valid operators are In, NotIn, Exists, DoesNotExist. Gt, and Lt.
                                        type: string
                                      values:
                                        description: |-
                                          An array of string values. If the operator is In or NotIn,
                                          the values array must be non-empty. If the operator is Exists or DoesNotExist,
                                          the values array must be empty. If the operator is Gt or Lt, the values
                                          array must have a single element, which will be interpreted as an integer.
                                          This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                        x-kubernetes-list-type: atomic
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                  x-kubernetes-list-type: atomic
                              type: object
                              x-kubernetes-map-type: atomic
                            weight:
                              description: Weight associated with matching the corresponding
                                nodeSelectorTerm, in the range 1-100.
                              format: int32
                              type: integer
                          required:
                          - preference
                          - weight
                          type: object
                        type: array
                        x-kubernetes-list-type: atomic
                      requiredDuringSchedulingIgnoredDuringExecution:
                        description: |-
                          If the affinity requirements specified by this field are not met at
                          scheduling time, the pod will not be scheduled onto the node.
                          If the affinity requirements specified by this field cease to be met
                          at some point during pod execution (e.g. due to an update), the system
                          may or may not try to eventually evict the pod from its node.
                        properties:
                          nodeSelectorTerms:
                            description: Required. A list of node selector terms.
                              The terms are ORed.
                            items:
                              description: |-
                                A null or empty node selector term matches no objects. The requirements of
                                them are ANDed.
                                The TopologySelectorTerm type implements a subset of the NodeSelectorTerm.
                              properties:
                                matchExpressions:
                                  description: A list of node selector requirements
                                    by node's labels.
                                  items:
                                    description: |-
                                      A node selector requirement is a selector that contains values, a key, and an operator
                                      that relates the key and values.
                                    properties:
                                      key:
                                        description: The label key that the selector
                                          applies to.
                                        type: string
                                      operator:
                                        description: |-
                                          Represents a key's relationship to a set of values.
                                          Valid operators are In, NotIn, Exists, DoesNotExist. Gt, and Lt.
                                        type: string
                                      values:
                                        description: |-
                                          An array of string values. If the operator is In or NotIn,
                                          the values array must be non-empty. If the operator is Exists or DoesNotExist,
                                          the values array must be empty. If the operator is Gt or Lt, the values
                                          array must have a single element, which will be interpreted as an integer.
                                          This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                        x-kubernetes-list-type: atomic
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                  x-kubernetes-list-type: atomic
                                matchFields:
                                  description: A list of node selector requirements
                                    by node's fields.
                                  items:
                                    description: |-
                                      A node selector requirement is a selector that contains values, a key, and an operator
                                      that relates the key and values.
                                    properties:
                                      key:
                                        description: The label key that the selector
                                          applies to.
                                        type: string
                                      operator:
                                        description: |-
                                          Represents a key's relationship to a set of values.
                                          Valid operators are In, NotIn, Exists, DoesNotExist. Gt, and Lt.
                                        type: string
                                      values:
                                        description: |-
                                          An array of string values. If the operator is In or NotIn,
                                          the values array must be non-empty. If the operator is Exists or DoesNotExist,
                                          the values array must be empty. If the operator is Gt or Lt, the values
                                          array must have a single element, which will be interpreted as an integer.
                                          This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                        x-kubernetes-list-type: atomic
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                  x-kubernetes-list-type: atomic
                              type: object
                              x-kubernetes-map-type: atomic
                            type: array
                            x-kubernetes-list-type: atomic
                        required:
                        - nodeSelectorTerms
                        type: object
                        x-kubernetes-map-type: atomic
                    type: object
                  nodeSelector:
                    additionalProperties:
                      type: string
                    description: NodeSelector gives labels that a node must have.
                    type: object
                  priorityClassName:
                    description: PriorityClassName names the pods' PriorityClass.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                  tolerations:
                    description: Tolerations admit the pods to tainted nodes.
                    items:
                      description: |-
                        The pod this Toleration is attached to tolerates any taint that matches
                        the triple <key,value,effect> using the matching operator <operator>.
                      properties:
                        effect:
                          description: |-
                            Effect indicates the taint effect to match. Empty means match all taint effects.
                            When specified, allowed values are NoSchedule, PreferNoSchedule and NoExecute.
                          type: string
                        key:
                          description: |-
                            Key is the taint key that the toleration applies to. Empty means match all taint keys.
                            If the key is empty, operator must be Exists; this combination means to match all values and all keys.
                          type: string
                        operator:
                          description: |-
                            Operator represents a key's relationship to the value.
                            Valid operators are Exists, Equal, Lt, and Gt. Defaults to Equal.
                            Exists is equivalent to wildcard for value, so that a pod can
                            tolerate all taints of a particular category.
                            Lt and Gt perform numeric comparisons (requires feature gate TaintTolerationComparisonOperators).
                          type: string
                        tolerationSeconds:
                          description: |-
                            TolerationSeconds represents the period of time the toleration (which must be
                            of effect NoExecute, otherwise this field is ignored) tolerates the taint. By default,
                            it is not set, which means tolerate the taint forever (do not evict). Zero and
                            negative values will be treated as 0 (evict immediately) by the system.
                          format: int64
                          type: integer
                        value:
                          description: |-
                            Value is the taint value the toleration matches to.
                            If the operator is Exists, the value should be empty, otherwise just a regular string.
                          type: string
                      type: object
                    maxItems: 64
                    type: array
                    x-kubernetes-list-type: atomic
                type: object
              priority:
                default: {}
                description: Priority says which blocks go first when the uplink is
                  congested.
                properties:
                  policy:
                    default: Weighted
                    description: |-
                      Policy shares out a congested uplink. Weighted gives each block a share by its priority, and
                      Strict sends the highest first. FIFO and DiffServ are for comparison.
                    enum:
                    - Weighted
                    - Strict
                    - FIFO
                    - DiffServ
                    type: string
                  temporalWeight:
                    default: "0.7"
                    description: |-
                      TemporalWeight is T, the weight of how soon a block is played. The rest, 1 - T,
                      goes to how low its layer is.
                    maxLength: 12
                    pattern: ^[0-9]+(\.[0-9]+)?$
                    type: string
                    x-kubernetes-validations:
                    - message: must be from 0 to 1
                      rule: double(self) <= 1.0
                type: object
              resources:
                description: Resources of each pod.
                properties:
                  limits:
                    description: Limits is the most that the container may use.
                    properties:
                      cpu:
                        anyOf:
                        - type: integer
                        - type: string
                        description: CPU in cores.
                        maxLength: 24
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be a quantity, such as 500m or 1Gi
                          rule: string(self).matches('^[0-9.]+([A-Za-z]{0,2}|e[0-9]{1,2})$')
                      ephemeral-storage:
                        anyOf:
                        - type: integer
                        - type: string
                        description: EphemeralStorage is space on the node's disk,
                          in bytes.
                        maxLength: 24
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be a quantity, such as 500m or 1Gi
                          rule: string(self).matches('^[0-9.]+([A-Za-z]{0,2}|e[0-9]{1,2})$')
                      memory:
                        anyOf:
                        - type: integer
                        - type: string
                        description: Memory in bytes.
                        maxLength: 24
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be a quantity, such as 500m or 1Gi
                          rule: string(self).matches('^[0-9.]+([A-Za-z]{0,2}|e[0-9]{1,2})$')
                    type: object
                  requests:
                    description: Requests is what the scheduler sets aside.
                    properties:
                      cpu:
                        anyOf:
                        - type: integer
                        - type: string
                        description: CPU in cores.
                        maxLength: 24
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be a quantity, such as 500m or 1Gi
                          rule: string(self).matches('^[0-9.]+([A-Za-z]{0,2}|e[0-9]{1,2})$')
                      ephemeral-storage:
                        anyOf:
                        - type: integer
                        - type: string
                        description: EphemeralStorage is space on the node's disk,
                          in bytes.
                        maxLength: 24
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be a quantity, such as 500m or 1Gi
                          rule: string(self).matches('^[0-9.]+([A-Za-z]{0,2}|e[0-9]{1,2})$')
                      memory:
                        anyOf:
                        - type: integer
                        - type: string
                        description: Memory in bytes.
                        maxLength: 24
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be a quantity, such as 500m or 1Gi
                          rule: string(self).matches('^[0-9.]+([A-Za-z]{0,2}|e[0-9]{1,2})$')
                    type: object
                type: object
              subnets:
                description: |-
                  Subnets are the CIDR prefixes of the viewers that are sent through the router,
                  as the Swarm sees their addresses. With none, nobody is.
                items:
                  maxLength: 49
                  type: string
                  x-kubernetes-validations:
                  - message: must be a CIDR prefix, such as 10.20.0.0/16 or fd00:20::/64
                    rule: isCIDR(self)
                maxItems: 256
                type: array
                x-kubernetes-list-type: set
              swarmRef:
                default: {}
                description: SwarmRef names the Swarm whose channels pass through
                  the router.
                properties:
                  name:
                    default: default
                    description: Name of the Swarm.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                type: object
              uplink:
                anyOf:
                - type: integer
                - type: string
                default: 50M
                description: Uplink caps what the router fetches from the Swarm, in
                  bit/s.
                maxLength: 24
                pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                x-kubernetes-int-or-string: true
                x-kubernetes-validations:
                - message: must be a rate in bit/s from 10k to 10T (M is mega, m is
                    milli)
                  rule: '!string(self).matches(''[eE][-+]?[0-9]{3}'') && isQuantity(string(self))
                    && quantity(string(self)).compareTo(quantity(''10k'')) >= 0 &&
                    quantity(string(self)).compareTo(quantity(''10T'')) <= 0'
            type: object
            x-kubernetes-validations:
            - message: an external router needs expose.publicURL, at which viewers
                and neighbours reach it
              rule: '!has(self.external) || !self.external || has(self.expose) &&
                has(self.expose.publicURL)'
            - message: an external router has no pod, so it takes no cache.claimName,
                expose.ingress or expose.httpRoute
              rule: '!has(self.external) || !self.external || !(has(self.cache) &&
                has(self.cache.claimName)) && !(has(self.expose) && (has(self.expose.ingress)
                || has(self.expose.httpRoute)))'
          status:
            default:
              observedGeneration: -1
            description: MediaRouterStatus is what the operator has observed of a
              MediaRouter.
            properties:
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
              congested:
                description: Congested is true while more is asked of the uplink than
                  it carries.
                type: boolean
              hitPercent:
                description: HitPercent is the share of requests, since the router
                  started, that needed no fetch from a transmitter.
                format: int32
                type: integer
              hits:
                description: Hits says where the blocks that viewers asked for came
                  from, since the router started.
                properties:
                  cache:
                    description: Cache counts those that were on disk, or on their
                      way for someone else.
                    format: int64
                    type: integer
                  misses:
                    description: Misses counts those that came from a transmitter.
                    format: int64
                    type: integer
                  neighbors:
                    description: Neighbors counts those that came through the mesh.
                    format: int64
                    type: integer
                  peers:
                    description: Peers counts those that came from the site's viewers.
                    format: int64
                    type: integer
                type: object
              mesh:
                description: Mesh is the router's place among its neighbours. It is
                  absent for a router with none.
                properties:
                  heldParts:
                    description: HeldParts is how many of those the router has whole
                      on its disk.
                    format: int32
                    type: integer
                  neighbors:
                    description: Neighbors are the routers that it is linked to, whichever
                      end lists the other.
                    items:
                      type: string
                    type: array
                    x-kubernetes-list-type: set
                  placement:
                    description: Placement has an entry for each channel of which
                      it is to keep something.
                    items:
                      description: ChannelPlacement is a router's share of one channel.
                        A title is cut into 15 parts, numbered from 1.
                      properties:
                        channel:
                          description: Channel names the VideoChannel.
                          type: string
                        held:
                          description: Held lists those of them that it has.
                          items:
                            format: int32
                            type: integer
                          type: array
                          x-kubernetes-list-type: atomic
                        planned:
                          description: Planned lists the parts that the router is
                            to keep.
                          items:
                            format: int32
                            type: integer
                          type: array
                          x-kubernetes-list-type: atomic
                      required:
                      - channel
                      type: object
                    type: array
                    x-kubernetes-list-map-keys:
                    - channel
                    x-kubernetes-list-type: map
                  plannedParts:
                    description: PlannedParts is the number of parts in its share,
                      over all channels.
                    format: int32
                    type: integer
                type: object
              observedGeneration:
                description: ObservedGeneration is the generation of the spec that
                  the status describes.
                format: int64
                type: integer
              url:
                description: URL is the base URL at which viewers reach the router.
                type: string
            type: object
        type: object
    served: true
    storage: true
    subresources:
      status: {}
