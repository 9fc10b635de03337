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
                  size:
                    anyOf:
                    - type: integer
                    - type: string
                    default: 10Gi
                    description: Size is the space on its node's disk in which the
                      router keeps blocks.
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
                  publicURL:
                    description: |-
                      PublicURL is the base URL that viewers use, if a proxy, a CDN or a node port stands
                      in front of the Service. By default it is the address of the Service.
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
                type: object
              priority:
                default: {}
                description: Priority says which blocks go first when the uplink is
                  congested.
                properties:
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
                description: Resources of the pod.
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
                description: HitPercent is the share of requests, since the pod started,
                  that needed no fetch of their own.
                format: int32
                type: integer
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
