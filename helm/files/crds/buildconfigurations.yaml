# Generated from src/api by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: buildconfigurations.bitten.dev
spec:
  group: bitten.dev
  scope: Namespaced
  names:
    kind: BuildConfiguration
    plural: buildconfigurations
    singular: buildconfiguration
    categories:
      - bitten
    shortNames:
      - bconf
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
        - name: Result
          type: string
          jsonPath: .status.result
        - name: Revision
          type: string
          jsonPath: .status.revision
        - name: Platforms
          type: string
          jsonPath: .spec.platforms
        - name: URL
          type: string
          jsonPath: .spec.source.url
          priority: 1
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
      schema:
        openAPIV3Schema:
          description: A repository to watch, with the recipe and the platforms to build it with.
          type: object
          required:
            - spec
          properties:
            spec:
              description: What to build, with which recipe, on which platforms.
              type: object
              required:
                - recipe
              properties:
                active:
                  description: Whether it builds. While it is off, no build is queued or started.
                  default: true
                  type: boolean
                displayName:
                  description: 'The value of ${config}; default: the name.'
                  type: string
                label:
                  description: The title on the pages.
                  type: string
                description:
                  description: What it is for.
                  type: string
                source:
                  description: The repository to watch. Without one, builds come only by schedule or on demand.
                  type: object
                  required:
                    - url
                  properties:
                    type:
                      description: The version control system.
                      type: string
                      enum:
                        - git
                        - svn
                        - hg
                      default: git
                    url:
                      description: Its URL, and the value of ${repository_url}. `bitten serve` also takes a path.
                      minLength: 1
                      type: string
                    branches:
                      description: 'The branches to build; default: the repository''s default one.'
                      type: array
                      items:
                        description: A name or glob.
                        type: string
                    tags:
                      description: 'For git: each new tag that matches is built once.'
                      type: array
                      items:
                        description: A name or glob.
                        minLength: 1
                        type: string
                    paths:
                      description: Only changes to these files count. The last glob that matches a file decides.
                      maxItems: 100
                      type: array
                      items:
                        description: A glob from the repository's root; ! leaves its matches out.
                        minLength: 1
                        type: string
                    path:
                      description: The value of ${path}. Only changes under it count.
                      type: string
                    pollInterval:
                      description: How often to look for new revisions; 0 looks only when a hook says so.
                      pattern: ^(0|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$
                      default: 60s
                      type: string
                    minRevision:
                      description: The oldest revision to build.
                      type: string
                    maxRevision:
                      description: The newest revision to build.
                      type: string
                    secretRef:
                      description: Holds username and password (and ca.crt), or ssh-privatekey and known_hosts.
                      type: object
                      required:
                        - name
                      properties:
                        name:
                          description: The name of a Secret in this namespace.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                    checkoutSecretRef:
                      description: 'The same keys, for what slaves fetch themselves: submodules, LFS, Subversion and Mercurial.'
                      type: object
                      required:
                        - name
                      properties:
                        name:
                          description: The name of a Secret in this namespace.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                    hookSecretRef:
                      description: Holds secret, which signs push notices. Without it they are refused.
                      type: object
                      required:
                        - name
                      properties:
                        name:
                          description: The name of a Secret in this namespace.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                forge:
                  description: Where the repository is hosted. It turns commit statuses on.
                  type: object
                  required:
                    - type
                    - secretRef
                  properties:
                    type:
                      description: The kind of forge; gitea stands for Forgejo too.
                      type: string
                      enum:
                        - github
                        - gitlab
                        - gitea
                    url:
                      description: 'The root of its API; default: derived from the source''s URL.'
                      pattern: ^https?://
                      type: string
                    repository:
                      description: 'OWNER/NAME; default: from the source''s URL.'
                      type: string
                    secretRef:
                      description: Holds token, or a GitHub App's appId and privateKey; and ca.crt.
                      type: object
                      required:
                        - name
                      properties:
                        name:
                          description: The name of a Secret in this namespace.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                pullRequests:
                  description: Builds each open pull request, merged into its target. Needs forge.
                  type: object
                  properties:
                    branches:
                      description: 'The targets; default: the watched branches.'
                      type: array
                      items:
                        description: A name or glob.
                        minLength: 1
                        type: string
                    forks:
                      description: A fork's head is built once it is approved, or never.
                      type: string
                      enum:
                        - approve
                        - never
                      default: approve
                    comment:
                      description: Keeps one comment on a pull request that has failed.
                      default: true
                      type: boolean
                recipe:
                  description: Where the recipe is.
                  type: object
                  x-kubernetes-validations:
                    - rule: '(has(self.name) ? 1 : 0) + (has(self.path) ? 1 : 0) == 1'
                      message: must have exactly one of name, path
                  properties:
                    name:
                      description: A Recipe in this namespace.
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      type: string
                    path:
                      description: 'A file of the revision being built, from the repository''s root: XML, or YAML steps.'
                      type: string
                platforms:
                  description: The platforms to build on.
                  type: array
                  items:
                    description: A TargetPlatform in this namespace.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                buildAll:
                  description: Builds every revision, not only the newest.
                  default: false
                  type: boolean
                stabilizeWait:
                  description: How old a revision must be before it is built.
                  pattern: ^(0|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$
                  default: 0s
                  type: string
                schedule:
                  description: A cron expression. At each such time the newest revision is built once more.
                  type: string
                timeZone:
                  description: 'The time zone of the schedule, such as Europe/Berlin; default: UTC.'
                  type: string
                dependsOn:
                  description: Configurations that must pass on a platform first.
                  type: array
                  items:
                    description: A configuration.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                matrix:
                  description: Variables and their values. There is a build for each combination.
                  type: object
                  additionalProperties:
                    description: The values.
                    type: array
                    items:
                      description: A value.
                      type: string
                exclude:
                  description: Combinations of the matrix to leave out.
                  type: array
                  items:
                    description: Leaves out the combinations with all these values. platform counts as a variable.
                    type: object
                    additionalProperties:
                      description: A value.
                      type: string
                expectedFailures:
                  description: Failing tests that do not fail a build.
                  type: array
                  items:
                    description: Tests that are known to fail.
                    type: object
                    required:
                      - test
                    properties:
                      test:
                        description: A glob for FIXTURE.NAME, with * and ?.
                        minLength: 1
                        type: string
                      platforms:
                        description: 'Where they fail; default: everywhere.'
                        type: array
                        items:
                          description: The name of a platform, or a glob.
                          type: string
                      reason:
                        description: Why they fail.
                        type: string
                expectedFailuresFile:
                  description: More of them, as a YAML list in the revision being built, from its root.
                  type: string
                tolerate:
                  description: Failing tests that do not fail a build.
                  type: array
                  items:
                    description: 'flaky: those that the history shows to be. existing: those that a pull request''s base has too.'
                    type: string
                    enum:
                      - flaky
                      - existing
                require:
                  description: What a pull request or a try must meet to pass.
                  type: object
                  properties:
                    patchCoverage:
                      description: The least share of the changed lines that must run, in percent.
                      type: number
                      minimum: 0
                      maximum: 100
                    newLint:
                      description: The most lint problems that the base does not have.
                      minimum: 0
                      type: integer
                shards:
                  description: Splits the files of a step's tests over this many slaves.
                  minimum: 1
                  maximum: 64
                  type: integer
                maxFailures:
                  description: Ends a build after this many failed steps.
                  minimum: 1
                  type: integer
                bisect:
                  description: Makes more builds to find the culprit of each failure, and to confirm it.
                  default: false
                  type: boolean
                timeout:
                  description: 'How long a build may run; default: no limit.'
                  pattern: ^(0|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$
                  type: string
                maxConcurrent:
                  description: 'The most builds that run at one time; default: no limit.'
                  minimum: 1
                  type: integer
                cancelSuperseded:
                  description: Cancels a commit's running build when a newer commit is queued.
                  default: false
                  type: boolean
                retention:
                  description: How much history to keep.
                  type: object
                  properties:
                    builds:
                      description: Finished builds per platform, besides the newest pass.
                      minimum: 1
                      default: 100
                      type: integer
                variables:
                  description: Variables for the recipe, as ${NAME}.
                  type: object
                  maxProperties: 100
                  additionalProperties:
                    description: The value.
                    maxLength: 4096
                    type: string
                env:
                  description: Environment variables for the recipe's programs. Only our slave can take them.
                  type: array
                  items:
                    description: One variable.
                    type: object
                    required:
                      - name
                    x-kubernetes-validations:
                      - rule: '(has(self.value) ? 1 : 0) + (has(self.valueFrom) ? 1 : 0) == 1'
                        message: must have exactly one of value, valueFrom
                    properties:
                      name:
                        description: Its name.
                        pattern: ^[A-Za-z_][A-Za-z0-9_.-]*$
                        type: string
                      value:
                        description: Its value.
                        type: string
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
                      valueFrom:
                        description: Where its value is.
                        type: object
                        required:
                          - secretKeyRef
                        properties:
                          secretKeyRef:
                            description: A key of a Secret. The value is masked in logs, errors and reports.
                            type: object
                            required:
                              - name
                              - key
                            properties:
                              name:
                                description: A Secret in this namespace.
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                type: string
                              key:
                                description: The key.
                                minLength: 1
                                type: string
                              optional:
                                description: Leaves the variable unset if the Secret or key is missing.
                                type: boolean
                notify:
                  description: Whom to tell of results.
                  maxItems: 20
                  type: array
                  items:
                    description: One place to tell of finished builds.
                    type: object
                    x-kubernetes-validations:
                      - rule: '(has(self.mail) ? 1 : 0) + (has(self.webhook) ? 1 : 0) + (has(self.irc) ? 1 : 0) + (has(self.commitStatus) ? 1 : 0) == 1'
                        message: must have exactly one of mail, webhook, irc, commitStatus
                    properties:
                      when:
                        description: failure (the default, except for commitStatus), change (the result differs from the previous), or always.
                        type: string
                        enum:
                          - failure
                          - change
                          - always
                      pullRequests:
                        description: Also tells of pull requests. Not for commitStatus.
                        type: boolean
                      mail:
                        description: Sends mail.
                        type: object
                        required:
                          - server
                          - from
                        properties:
                          server:
                            description: The SMTP server, as smtp://HOST:PORT or smtps://HOST:PORT.
                            pattern: ^smtps?://
                            type: string
                          hostname:
                            description: 'The name with which to greet the server; default: the host of --public-url, or the sender''s domain.'
                            pattern: ^[A-Za-z0-9]([A-Za-z0-9.-]*[A-Za-z0-9])?$
                            type: string
                          from:
                            description: The sender's address.
                            type: string
                          to:
                            description: 'Recipients; default: authors.'
                            type: array
                            items:
                              description: An address, authors (of the changes), or culprit (the author of the revision that broke it).
                              pattern: ^(authors|culprit|[^@]+@[^@]+)$
                              type: string
                          secretRef:
                            description: Holds username and password for the server, and ca.crt.
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                description: The name of a Secret in this namespace.
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                type: string
                      webhook:
                        description: Posts JSON that Slack accepts.
                        type: object
                        x-kubernetes-validations:
                          - rule: '(has(self.url) ? 1 : 0) + (has(self.secretRef) ? 1 : 0) == 1'
                            message: must have exactly one of url, secretRef
                        properties:
                          url:
                            description: Where to post.
                            pattern: ^https?://
                            type: string
                          secretRef:
                            description: Holds url, for an address that is itself a secret, and ca.crt.
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                description: The name of a Secret in this namespace.
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                type: string
                      irc:
                        description: Says it in an IRC channel.
                        type: object
                        required:
                          - host
                          - channel
                        properties:
                          host:
                            description: The server.
                            type: string
                          port:
                            description: 'Its port; default: 6697 with TLS, 6667 without.'
                            minimum: 1
                            maximum: 65535
                            type: integer
                          tls:
                            description: Whether to use TLS.
                            default: true
                            type: boolean
                          channel:
                            description: 'The channel, such as #builds.'
                            pattern: ^[#&][^\s,]+$
                            type: string
                          nick:
                            description: The nickname.
                            default: bitten
                            pattern: ^[^\s:]+$
                            type: string
                          secretRef:
                            description: Holds the server's password, saslUsername and saslPassword, and ca.crt.
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                description: The name of a Secret in this namespace.
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                type: string
                      commitStatus:
                        description: Sets the status of the commit on a forge.
                        type: object
                        required:
                          - forge
                          - secretRef
                        properties:
                          forge:
                            description: The kind of forge.
                            type: string
                            enum:
                              - github
                              - gitlab
                              - gitea
                          url:
                            description: 'The root of its API; default: derived from the source''s URL.'
                            pattern: ^https?://
                            type: string
                          repository:
                            description: 'OWNER/NAME; default: from the source''s URL.'
                            type: string
                          secretRef:
                            description: Holds token, and ca.crt.
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                description: The name of a Secret in this namespace.
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                                type: string
            status:
              description: Whether it can build, and the newest results.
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
                result:
                  description: The worst of the newest results.
                  type: string
                  enum:
                    - Pending
                    - Running
                    - Succeeded
                    - Failed
                    - Errored
                    - Cancelled
                revision:
                  description: The newest revision of the main branch, abbreviated.
                  type: string
                platforms:
                  description: 'The newest results on the main branch: the first that source.branches gives.'
                  type: array
                  items:
                    description: The newest result on one platform. In a matrix, the worst of the combinations.
                    type: object
                    required:
                      - name
                      - phase
                      - build
                      - number
                    properties:
                      name:
                        description: The platform.
                        type: string
                      phase:
                        description: How the build ended.
                        type: string
                        enum:
                          - Pending
                          - Running
                          - Succeeded
                          - Failed
                          - Errored
                          - Cancelled
                      build:
                        description: The name of the Build.
                        type: string
                      number:
                        description: Its number.
                        minimum: 0
                        type: integer
                      revision:
                        description: Its revision.
                        type: string
                      finishedAt:
                        description: When it ended.
                        format: date-time
                        type: string
                      reports:
                        description: The totals of the reports.
                        type: object
                        properties:
                          test:
                            description: Test results.
                            type: object
                            required:
                              - total
                              - success
                              - failure
                              - error
                              - ignore
                            properties:
                              total:
                                description: All tests.
                                minimum: 0
                                type: integer
                              success:
                                description: Tests that passed.
                                minimum: 0
                                type: integer
                              failure:
                                description: Tests that failed.
                                minimum: 0
                                type: integer
                              error:
                                description: Tests that could not finish.
                                minimum: 0
                                type: integer
                              ignore:
                                description: Tests that were skipped.
                                minimum: 0
                                type: integer
                          coverage:
                            description: Line coverage.
                            type: object
                            required:
                              - files
                              - lines
                              - covered
                              - percentage
                            properties:
                              files:
                                description: Source files.
                                minimum: 0
                                type: integer
                              lines:
                                description: Lines of code.
                                minimum: 0
                                type: integer
                              covered:
                                description: Lines of code that ran.
                                minimum: 0
                                type: integer
                              percentage:
                                description: The share that ran, from 0 to 100.
                                type: number
                              branches:
                                description: Branches in the code, if the tool counts them.
                                minimum: 0
                                type: integer
                              coveredBranches:
                                description: Branches that were taken.
                                minimum: 0
                                type: integer
                          lint:
                            description: Static analysis.
                            type: object
                            required:
                              - problems
                              - error
                              - warning
                              - refactor
                              - convention
                            properties:
                              problems:
                                description: All problems, those of no known category too.
                                minimum: 0
                                type: integer
                              error:
                                description: Problems of the category error.
                                minimum: 0
                                type: integer
                              warning:
                                description: Problems of the category warning.
                                minimum: 0
                                type: integer
                              refactor:
                                description: Problems of the category refactor.
                                minimum: 0
                                type: integer
                              convention:
                                description: Problems of the category convention.
                                minimum: 0
                                type: integer
                queued:
                  description: What commits have queued so far, so that nothing is built twice.
                  type: object
                  required:
                    - recipe
                    - scope
                    - round
                    - platforms
                    - combinations
                    - branches
                  properties:
                    recipe:
                      description: A digest of the recipe.
                      type: string
                    scope:
                      description: A digest of the settings that say which revisions count.
                      type: string
                    tags:
                      description: 'While tags are built: a digest of the repository''s URL.'
                      type: string
                    round:
                      description: How often the recipe has changed.
                      minimum: 0
                      type: integer
                    platforms:
                      description: The platforms.
                      type: array
                      items:
                        description: A name.
                        type: string
                    combinations:
                      description: The matrix's combinations.
                      type: array
                      items:
                        description: A digest.
                        type: string
                    branches:
                      description: The branches.
                      type: array
                      items:
                        description: One branch.
                        type: object
                        required:
                          - name
                          - revision
                        properties:
                          name:
                            description: Its name.
                            type: string
                          revision:
                            description: The newest revision that has been queued.
                            type: string
                skipped:
                  description: The branches whose newest push is not built, as its commits say [skip ci].
                  type: array
                  items:
                    description: One branch.
                    type: object
                    required:
                      - branch
                      - revision
                    properties:
                      branch:
                        description: Its name.
                        type: string
                      revision:
                        description: Its newest revision.
                        type: string
                pullRequests:
                  description: How the watch of the pull requests is going.
                  type: object
                  properties:
                    open:
                      description: How many are open against its branches.
                      minimum: 0
                      type: integer
                    problem:
                      description: Why they could not be looked at last time.
                      type: string
                forgeProblem:
                  description: Why a status or a comment has not reached the forge.
                  type: string
                lastScheduleTime:
                  description: The time up to which the schedule has been served.
                  format: date-time
                  type: string
                restored:
                  description: Present once its namespace has been restored from a backup.
                  type: object
                  required:
                    - at
                    - uid
                  properties:
                    at:
                      description: When that was.
                      format: date-time
                      type: string
                    uid:
                      description: The uid that it first had, from which the names of its builds are still derived.
                      type: string
