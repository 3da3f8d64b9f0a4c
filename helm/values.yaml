# docs/kubernetes.md describes each value. The images are not published: build them, then load or push them.
image:
  repository: bitten
  tag: ""  # default: the chart's appVersion
  pullPolicy: IfNotPresent
slaveImage:
  repository: bitten-slave
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []  # [{name: …}], for the master and the build pods

# The release's own namespace is always served. Whoever writes resources in it can reach all the others, so give teams
# namespaces of their own.
namespaces: []
allNamespaces: false

replicas: 1  # more need s3.bucket, or persistence.accessMode ReadWriteMany
publicUrl: ""  # default: that of the Ingress
cacheSize: 4Gi  # the cap of all builds' caches; without s3.bucket they share persistence.size with the logs
allowRestore: false  # lets an admin's bitten restore create recipes, platforms and configurations
extraArgs: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

shutdown:
  delaySeconds: 5  # in a rolling update, the time for the Service to stop sending requests
  gracePeriodSeconds: 30

pods:
  delivery: auto  # volume, init or auto
  grace: 5m
  startTimeout: 30m
  user: 1000  # the user, group and fsGroup of build pods

# Leave the user ids of the master and the build pods to the cluster: true, false, or auto, which is true on OpenShift.
assignedUsers: auto

logins:
  create: true

oidc:
  issuer: ""  # turns on signing in; see docs/sign-in.md
  clientId: ""
  existingSecret: ""  # holds the client's secret
  secretKey: client-secret
  roles: []  # [{role: developer, group: engineers, namespace: team-a}]; the namespace defaults to the release's
  scopes: []  # default: profile, email and groups, if the provider has them
  groupsClaim: ""  # default: groups
  userClaim: ""  # default: preferred_username, email or sub
signInLifetime: ""  # default: 8h

crds:
  install: true

persistence:
  size: 10Gi
  storageClass: ""
  accessMode: ReadWriteOnce
  existingClaim: ""

s3:
  bucket: ""  # with one, there is no volume
  prefix: ""
  endpoint: ""
  region: us-east-1
  existingSecret: ""  # holds AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY; without it, the service account's role is used

serviceAccount:
  annotations: {}

service:
  type: ClusterIP
  port: 8080
  ipFamilyPolicy: PreferDualStack
  annotations: {}

ingress:
  enabled: false
  className: ""
  host: ""
  tlsSecret: ""
  annotations: {}

networkPolicy:
  enabled: false
  from: []  # who may reach the master besides the build pods, as NetworkPolicyPeers

serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}

alerts:  # a PrometheusRule
  enabled: false
  labels: {}
  selector: ""  # which series are this master's; default: job="NAME-OF-THE-SERVICE"
  queueWaitSeconds: 900

dashboard:  # a ConfigMap for Grafana's sidecar
  enabled: false
  labels: {grafana_dashboard: "1"}

resources:
  requests: {cpu: 100m, memory: 256Mi}
  limits: {memory: 1Gi}
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
