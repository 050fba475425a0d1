// Stands in for three types until Store and Daemon define them. Delete this file then.
namespace LabelFs.Store
{
    internal static class VolumeStore
    {
        public static void Create(string storePath, string policyToml) => throw new NotImplementedException();
    }

    internal static class SystemAccounts
    {
        public static Policy.IAccounts Instance => Policy.IAccounts.Numeric;
    }
}

namespace LabelFs.Daemon
{
    internal static class VolumeDaemon
    {
        public static void Run(string storePath, string mountPoint, IReadOnlyList<string> options, Action ready) => throw new NotImplementedException();

        public static void Unmount(string mountPoint) => throw new NotImplementedException();
    }
}
