import com.informix.jdbc.IfmxPAM;
import com.informix.jdbc.IfxPAMChallenge;
import com.informix.jdbc.IfxPAMResponse;

/** Answers each PAM challenge with its own text backwards. JDBC 4.50 finds it through IFX_PAM_CLASS. */
public class Answers4 implements IfmxPAM {
  public IfxPAMResponse IfxPAM(IfxPAMChallenge challenge) {
    IfxPAMResponse response = new IfxPAMResponse();
    response.setResponse(new StringBuilder(challenge.getChallenge()).reverse().toString());
    return response;
  }
}
