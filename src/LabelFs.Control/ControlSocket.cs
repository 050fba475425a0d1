namespace LabelFs.Control;

public static class ControlSocket
{
    /// <summary>Private to root. It holds a socket for each confined job.</summary>
    public const string DoorDirectory = "/run/labelfs/jobs";

    /// <summary>A volume's socket is named after the mount's device, which any path on the volume reveals.</summary>
    public static string PathFor(uint major, uint minor) => $"/run/labelfs/{major}:{minor}.sock";
}
