# Generated from src/api by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: targetplatforms.bitten.dev
spec:
  group: bitten.dev
  scope: Namespaced
  names:
    kind: TargetPlatform
    plural: targetplatforms
    singular: targetplatform
    categories:
      - bitten
    shortNames:
      - tp
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Slaves
          type: integer
          jsonPath: .status.slaves
        - name: Image
          type: string
          jsonPath: .spec.pod.image
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
      schema:
        openAPIV3Schema:
          description: 'A kind of machine to build on: rules that slaves must match, and optionally pods to start.'
          type: object
          required:
            - spec
          properties:
            spec:
              description: Which slaves may build for this platform.
              default: {}
              type: object
              properties:
                displayName:
                  description: 'The value of ${platform}; default: the name.'
                  type: string
                rules:
                  description: All must hold. With none, any slave matches.
                  maxItems: 100
                  type: array
                  items:
                    description: One rule. It fails when the slave lacks the property, or has it empty.
                    type: object
                    required:
                      - property
                      - pattern
                    properties:
                      property:
                        description: family, os, version, machine, processor, name, ipnr, user, or PACKAGE.KEY.
                        minLength: 1
                        type: string
                      pattern:
                        description: A Python regular expression that must match at the start of the value. Case is ignored.
                        maxLength: 4096
                        type: string
                allowUntrusted:
                  description: 'Also builds forks'' pull requests and tries: with pod, only in its pods.'
                  type: boolean
                pod:
                  description: Starts a pod for each pending build. Needs the operator; `bitten serve` starts none.
                  type: object
                  properties:
                    image:
                      description: 'The image to build in. It needs nothing of Bitten. Default: the slave image.'
                      type: string
                    template:
                      description: A PodTemplateSpec. The container named build, or else the first, runs the slave.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    properties:
                      description: Properties that the pod's slave has besides its own.
                      type: object
                      additionalProperties:
                        description: The value.
                        type: string
                    delivery:
                      description: 'How the slave gets into the image: an image volume or an init container. Default: the operator''s setting.'
                      type: string
                      enum:
                        - volume
                        - init
                    maxPods:
                      description: The most pods at one time, warm ones included.
                      minimum: 0
                      default: 10
                      type: integer
                    warmPods:
                      description: Idle pods to keep waiting. Each does one build.
                      minimum: 0
                      default: 0
                      type: integer
            status:
              description: Whether the platform can be served.
              type: object
              properties:
                observedGeneration:
                  description: The generation of the spec that this status describes.
                  minimum: 0
                  type: integer
                conditions:
                  description: The state, aspect by aspect.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  type: array
                  items:
                    description: One aspect of the state.
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        description: The aspect, such as Ready.
                        type: string
                      status:
                        description: Whether it holds.
                        type: string
                        enum:
                          - 'True'
                          - 'False'
                          - Unknown
                      reason:
                        description: The cause, as one word for programs.
                        type: string
                      message:
                        description: The cause, for people.
                        type: string
                      observedGeneration:
                        description: The generation of the spec that this describes.
                        minimum: 0
                        type: integer
                      lastTransitionTime:
                        description: When the status last changed.
                        format: date-time
                        type: string
                slaves:
                  description: External slaves that match and are online.
                  minimum: 0
                  type: integer
