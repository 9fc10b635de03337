package children

import (
	corev1 "k8s.io/api/core/v1"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

const (
	storeTokenKey   = "store"
	routerTokenKey  = "router"
	storeTokenEnv   = "SHOAL_STORE_TOKEN"
	routerTokenEnv  = "SHOAL_ROUTER_TOKEN"
	tokenAnnotation = "shoal.video/token-hash"
)

// SwarmTokens guard a Swarm's internal routes.
type SwarmTokens struct {
	// Store allows writes to the store, and Router lets a router announce itself.
	Store, Router string
}

// ReadTokens is the inverse of TokensSecret. A token that is missing is empty.
func ReadTokens(secret *corev1.Secret) SwarmTokens {
	return SwarmTokens{Store: string(secret.Data[storeTokenKey]), Router: string(secret.Data[routerTokenKey])}
}

// TokensSecret holds a Swarm's tokens.
func TokensSecret(swarm *shoalv1.Swarm, tokens SwarmTokens) *corev1ac.SecretApplyConfiguration {
	return ofSwarm(swarm).secret(Tokens, map[string][]byte{
		storeTokenKey:  []byte(tokens.Store),
		routerTokenKey: []byte(tokens.Router),
	})
}

func (f family) secret(role Role, data map[string][]byte) *corev1ac.SecretApplyConfiguration {
	return corev1ac.Secret(f.name(role), f.owner.GetNamespace()).
		WithLabels(f.labels(role)).WithOwnerReferences(f.reference()).WithData(data)
}

func (t SwarmTokens) grantStore(deployment *appsv1ac.DeploymentApplyConfiguration, swarm string) {
	grant(deployment, secretEnv(storeTokenEnv, Name(swarm, Tokens), storeTokenKey), t.Store)
}

func (t SwarmTokens) grantRouter(deployment *appsv1ac.DeploymentApplyConfiguration, swarm string) {
	grant(deployment, secretEnv(routerTokenEnv, Name(swarm, Tokens), routerTokenKey), t.Router)
}

// grant hands pods a token, and has them replaced when it changes.
func grant(deployment *appsv1ac.DeploymentApplyConfiguration, variable *corev1ac.EnvVarApplyConfiguration, token string) {
	template := deployment.Spec.Template.WithAnnotations(map[string]string{tokenAnnotation: digest(token)[:hashLength]})
	template.Spec.Containers[0].WithEnv(variable)
}
