# Generated from src/api by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: recipes.bitten.dev
spec:
  group: bitten.dev
  scope: Namespaced
  names:
    kind: Recipe
    plural: recipes
    singular: recipe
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
        - name: Steps
          type: integer
          jsonPath: .status.steps
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
      schema:
        openAPIV3Schema:
          description: The steps of a build, for configurations to share.
          type: object
          required:
            - spec
          properties:
            spec:
              description: What a build does.
              type: object
              x-kubernetes-validations:
                - rule: '(has(self.xml) ? 1 : 0) + (has(self.steps) ? 1 : 0) == 1'
                  message: must have exactly one of xml, steps
              properties:
                xml:
                  description: A Bitten recipe, unchanged.
                  type: string
                steps:
                  description: The steps in YAML, in place of xml.
                  minItems: 1
                  type: array
                  items:
                    description: 'One step. Its parts run in this order: checkout, download, cache, run, reports, attach.'
                    type: object
                    required:
                      - id
                    properties:
                      id:
                        description: The name of the step, unique in the recipe.
                        minLength: 1
                        type: string
                      description:
                        description: What the step does.
                        type: string
                      onerror:
                        description: 'If the step fails: fail ends the build (the default), continue goes on but fails it, ignore goes on.'
                        type: string
                        enum:
                          - fail
                          - continue
                          - ignore
                      if:
                        description: Keeps it to some builds. A branch or a tag must match, and so must the event.
                        type: object
                        properties:
                          branches:
                            description: Builds of these branches; never a pull request, a tag or a try.
                            minItems: 1
                            type: array
                            items:
                              description: A name or glob.
                              pattern: ^\S+$
                              type: string
                          tags:
                            description: Builds of these tags.
                            minItems: 1
                            type: array
                            items:
                              description: A name or glob.
                              pattern: ^\S+$
                              type: string
                          events:
                            description: Builds for these events.
                            minItems: 1
                            type: array
                            items:
                              description: An event.
                              type: string
                              enum:
                                - push
                                - pullRequest
                                - tag
                                - schedule
                                - forced
                                - try
                      always:
                        description: Runs it also after a failure that skips the other steps, to clean up or to keep evidence.
                        type: boolean
                      env:
                        description: Environment variables for this step. They win over the configuration's.
                        type: object
                        additionalProperties:
                          description: The value, as written.
                          type: string
                      checkout:
                        description: Checks out the revision being built from the configuration's source.
                        type: object
                        properties:
                          dir:
                            description: 'Where to; default: the build directory.'
                            type: string
                          depth:
                            description: 'For git, how many commits to fetch; default: all.'
                            minimum: 0
                            type: integer
                          submodules:
                            description: For git, whether to check out submodules too.
                            type: boolean
                      download:
                        description: Attachments to fetch from the builds that this one depends on.
                        type: array
                        items:
                          description: One attachment.
                          type: object
                          required:
                            - from
                            - file
                          properties:
                            from:
                              description: A configuration that dependsOn names.
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              type: string
                            file:
                              description: The attachment's name.
                              minLength: 1
                              type: string
                            dest:
                              description: 'The file to write; default: the same name.'
                              type: string
                      cache:
                        description: Directories that are restored before run, and saved after the step has passed.
                        type: array
                        items:
                          description: One cache.
                          type: object
                          required:
                            - paths
                          properties:
                            paths:
                              description: What it holds.
                              minItems: 1
                              type: array
                              items:
                                description: A path under dir, or under ~.
                                minLength: 1
                                type: string
                            key:
                              description: The files whose contents tell entries apart.
                              type: array
                              items:
                                description: A glob.
                                minLength: 1
                                type: string
                      tests:
                        description: The test files. Those to run are listed, one a line, in the file $BITTEN_TESTS.
                        minItems: 1
                        type: array
                        items:
                          description: A glob under dir; ! leaves its matches out.
                          minLength: 1
                          type: string
                      retries:
                        description: 'How often to run again after a failure: with tests, only the files that failed.'
                        minimum: 0
                        maximum: 10
                        type: integer
                      run:
                        description: A shell script, run as written. Build variables are in its environment, as BITTEN_NAME.
                        type: string
                      shell:
                        description: 'The program that runs the script, with any arguments; default: that of a #! first line, or sh.'
                        minLength: 1
                        type: string
                      dir:
                        description: 'The directory of cache, tests, run, reports and attach; default: the build directory.'
                        type: string
                      timeout:
                        description: 'How long run may take; default: no limit.'
                        pattern: ^(0|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$
                        type: string
                      reports:
                        description: Result files to read, also when run has failed.
                        type: array
                        items:
                          description: One kind of result file.
                          type: object
                          required:
                            - file
                          properties:
                            format:
                              description: 'Its format. Default: told from its content.'
                              type: string
                              enum:
                                - junit
                                - nunit
                                - trx
                                - tap
                                - gotest
                                - libtest
                                - jest
                                - cobertura
                                - lcov
                                - jacoco
                                - clover
                                - gocover
                                - checkstyle
                                - sarif
                                - pylint
                                - gcc
                                - msbuild
                                - eslint
                                - cargo
                                - gobench
                                - googlebench
                                - pytest-benchmark
                                - bitten
                            file:
                              description: Its path, or a glob.
                              minLength: 1
                              type: string
                      attach:
                        description: Files to keep with the build.
                        type: array
                        items:
                          description: A file, a directory or a glob.
                          minLength: 1
                          type: string
            status:
              description: What the master made of the recipe.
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
                steps:
                  description: How many steps it has.
                  minimum: 0
                  type: integer
                warnings:
                  description: What looks wrong but does not stop it from running.
                  type: array
                  items:
                    description: A warning.
                    type: string
