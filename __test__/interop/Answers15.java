import com.informix.jdbcx.IfxPAMChallenge;
import com.informix.jdbcx.IfxPAMResponse;
import com.informix.jdbcx.PAM;
import com.informix.jdbcx.PAMResponseImpl;

/** The same as Answers4, for the interface of JDBC 15. */
public class Answers15 implements PAM {
  public IfxPAMResponse pamChallenge(IfxPAMChallenge challenge) {
    IfxPAMResponse response = new PAMResponseImpl();
    response.setResponse(new StringBuilder(challenge.getChallenge()).reverse().toString());
    return response;
  }
}
