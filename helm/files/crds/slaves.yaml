# Generated from src/api by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: slaves.bitten.dev
spec:
  group: bitten.dev
  scope: Namespaced
  names:
    kind: Slave
    plural: slaves
    singular: slave
    categories:
      - bitten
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
        - name: State
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: OS
          type: string
          jsonPath: .status.properties.os
        - name: Machine
          type: string
          jsonPath: .status.properties.machine
        - name: Platforms
          type: string
          jsonPath: .status.platforms
        - name: Last seen
          type: date
          jsonPath: .status.lastSeen
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
          priority: 1
      schema:
        openAPIV3Schema:
          description: A machine outside the cluster that has asked for builds.
          type: object
          required:
            - spec
          properties:
            spec:
              description: An external slave. The master creates this when the slave first polls.
              default: {}
              type: object
              properties:
                paused:
                  description: Gives it no new builds. Those that it runs go on.
                  default: false
                  type: boolean
            status:
              description: What the slave last said of itself.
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
                name:
                  description: Its name as it gave it.
                  type: string
                properties:
                  description: Its properties, which platform rules are matched against.
                  type: object
                  additionalProperties:
                    description: The value.
                    type: string
                features:
                  description: Its protocol extensions. Bitten's original slave has none.
                  type: array
                  items:
                    description: An extension.
                    type: string
                only:
                  description: The configurations that it is limited to.
                  type: array
                  items:
                    description: A glob.
                    type: string
                platforms:
                  description: The platforms that it matches.
                  type: array
                  items:
                    description: A name.
                    type: string
                unfit:
                  description: Why it cannot work, by its own check. Until it can, it takes no builds.
                  type: string
                resting:
                  description: Why the master gives it no builds for a while.
                  type: string
                lastSeen:
                  description: When it was last heard from, to within five minutes.
                  format: date-time
                  type: string
