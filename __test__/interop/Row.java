import java.sql.Struct;
import java.util.Map;

/** A ROW for JDBC to bind. */
public class Row implements Struct {
  private final String type;
  private final Object[] fields;

  public Row(String type, Object[] fields) {
    this.type = type;
    this.fields = fields;
  }

  public String getSQLTypeName() {
    return type;
  }

  public Object[] getAttributes() {
    return fields;
  }

  public Object[] getAttributes(Map<String, Class<?>> classes) {
    return fields;
  }
}
