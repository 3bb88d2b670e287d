package peer;

import com.nimbusds.jose.JWEObject;
import com.nimbusds.jose.crypto.ECDHDecrypter;
import com.nimbusds.jose.crypto.ECDSAVerifier;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWKSet;

/** Prints the verified claims of a JWE. Arguments: the token, its private JWK, and the JWKS. */
public final class Decrypt {
    public static void main(String[] arguments) throws Exception {
        var token = JWEObject.parse(arguments[0]);
        token.decrypt(new ECDHDecrypter(ECKey.parse(arguments[1])));
        var signed = token.getPayload().toSignedJWT();
        var key = JWKSet.parse(arguments[2]).getKeyByKeyId(signed.getHeader().getKeyID());
        if (!signed.verify(new ECDSAVerifier(key.toECKey()))) {
            throw new SecurityException("the signature is wrong");
        }
        System.out.println(signed.getPayload());
    }
}
